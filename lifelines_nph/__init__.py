"""Compare two survival curves when hazards are not proportional."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison.compare import compare
    from .comparison.result import Comparison
    from .estimation.milestone import MilestoneSurvival
    from .estimation.rmst import RMST
    from .estimation.selected_hr import SelectedHR
    from .estimation.separation import SeparationTime
    from .estimation.weighted_cox import WeightedCoxHR
    from .exceptions import AnalysisWarning, NoInformationError
    from .functions import (
        crossing_test,
        inf_sup_logrank_test,
        maxcombo_test,
        milestone_test,
        projection_test,
        renyi_test,
        rmst_test,
        weighted_logrank_test,
        zmax_test,
    )
    from .inference.crossing import CrossingTest
    from .inference.inf_sup import InfSupLogrank
    from .inference.maximum import MaxComboTest, ZmaxTest
    from .inference.projection import ProjectionTest
    from .inference.renyi import RenyiTest
    from .inference.screening import survival_score
    from .inference.weighted_logrank import WeightedLogrankTest
    from .io.reader import read_table
    from .io.reconstruction import ReconstructionCheck, check_reconstruction, reconstruct

__version__ = "0.1.0"

__all__ = [
    "RMST",
    "AnalysisWarning",
    "Comparison",
    "CrossingTest",
    "InfSupLogrank",
    "MaxComboTest",
    "MilestoneSurvival",
    "NoInformationError",
    "ProjectionTest",
    "ReconstructionCheck",
    "RenyiTest",
    "SelectedHR",
    "SeparationTime",
    "WeightedCoxHR",
    "WeightedLogrankTest",
    "ZmaxTest",
    "check_reconstruction",
    "compare",
    "crossing_test",
    "inf_sup_logrank_test",
    "maxcombo_test",
    "milestone_test",
    "projection_test",
    "read_table",
    "reconstruct",
    "renyi_test",
    "rmst_test",
    "survival_score",
    "weighted_logrank_test",
    "zmax_test",
]

# Imported on first use, so that `lifelines-nph --help` need not wait for pandas and lifelines.
_HOMES = {
    "comparison.compare": ["compare"],
    "comparison.result": ["Comparison"],
    "estimation.milestone": ["MilestoneSurvival"],
    "estimation.rmst": ["RMST"],
    "estimation.selected_hr": ["SelectedHR"],
    "estimation.separation": ["SeparationTime"],
    "estimation.weighted_cox": ["WeightedCoxHR"],
    "exceptions": ["AnalysisWarning", "NoInformationError"],
    "functions": [
        "crossing_test",
        "inf_sup_logrank_test",
        "maxcombo_test",
        "milestone_test",
        "projection_test",
        "renyi_test",
        "rmst_test",
        "weighted_logrank_test",
        "zmax_test",
    ],
    "inference.crossing": ["CrossingTest"],
    "inference.inf_sup": ["InfSupLogrank"],
    "inference.maximum": ["MaxComboTest", "ZmaxTest"],
    "inference.projection": ["ProjectionTest"],
    "inference.renyi": ["RenyiTest"],
    "inference.screening": ["survival_score"],
    "inference.weighted_logrank": ["WeightedLogrankTest"],
    "io.reader": ["read_table"],
    "io.reconstruction": ["ReconstructionCheck", "check_reconstruction", "reconstruct"],
}


def __getattr__(name: str) -> Any:
    if name in ("design", "weightings"):
        return import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
