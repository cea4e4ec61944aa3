"""Trial design: simulation, power, sample size and follow-up time."""

from .analytic_power import schoenfeld_events
from .boundary_table import Boundaries, boundaries
from .piecewise import Piecewise
from .requirement import Requirement
from .searches import follow_up_time, power, sample_size
from .simulation import simulate
from .simulation_result import SimulationResult
from .trial import Subgroup, Trial

__all__ = [
    "Boundaries",
    "Piecewise",
    "Requirement",
    "SimulationResult",
    "Subgroup",
    "Trial",
    "boundaries",
    "follow_up_time",
    "power",
    "sample_size",
    "schoenfeld_events",
    "simulate",
]
