"""Compare two survival curves when hazards are not proportional."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .estimation.weighted_cox import WeightedCoxHR
    from .exceptions import AnalysisWarning, NoInformationError
    from .functions import inf_sup_logrank_test, maxcombo_test, weighted_logrank_test, zmax_test
    from .inference.inf_sup import InfSupLogrank
    from .inference.maximum import MaxComboTest, ZmaxTest
    from .inference.weighted_logrank import WeightedLogrankTest

__version__ = "0.1.0"

__all__ = [
    "AnalysisWarning",
    "InfSupLogrank",
    "MaxComboTest",
    "NoInformationError",
    "WeightedCoxHR",
    "WeightedLogrankTest",
    "ZmaxTest",
    "inf_sup_logrank_test",
    "maxcombo_test",
    "weighted_logrank_test",
    "zmax_test",
]

# Imported on first use, so that `lifelines-nph --help` need not wait for pandas and lifelines.
_HOMES = {
    "estimation.weighted_cox": ["WeightedCoxHR"],
    "exceptions": ["AnalysisWarning", "NoInformationError"],
    "functions": ["inf_sup_logrank_test", "maxcombo_test", "weighted_logrank_test", "zmax_test"],
    "inference.inf_sup": ["InfSupLogrank"],
    "inference.maximum": ["MaxComboTest", "ZmaxTest"],
    "inference.weighted_logrank": ["WeightedLogrankTest"],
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
