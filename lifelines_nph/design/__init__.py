"""Trial design: simulation, power, sample size and follow-up time."""

from .analytic_power import schoenfeld_events
from .boundary_table import Boundaries
from .graph_boundaries import GraphBoundaries, boundaries
from .piecewise import Piecewise
from .power_grid import PowerTable, power_table
from .protocol_terms import from_median, from_share, with_cure
from .requirement import Requirement
from .searches import detectable_effect, events_needed, follow_up_time, sample_size
from .simulation import simulate
from .simulation_result import SimulationResult
from .trial import Subgroup, Trial
from .trial_power import power

__all__ = [
    "Boundaries",
    "GraphBoundaries",
    "Piecewise",
    "PowerTable",
    "Requirement",
    "SimulationResult",
    "Subgroup",
    "Trial",
    "boundaries",
    "detectable_effect",
    "events_needed",
    "follow_up_time",
    "from_median",
    "from_share",
    "power",
    "power_table",
    "sample_size",
    "schoenfeld_events",
    "simulate",
    "with_cure",
]
