"""Trial design: simulation, power, sample size and follow-up time."""

from .documents.boundaries import boundaries
from .documents.graph_boundaries import GraphBoundaries
from .documents.plan_boundaries import Boundaries
from .documents.power_table import PowerTable, power_table
from .power_analysis.analytic_power import schoenfeld_events
from .power_analysis.power import power
from .protocols.look import Look
from .protocols.protocol import Protocol
from .protocols.protocol_simulation import ProtocolSimulation
from .search.requirement import Requirement
from .search.searches import detectable_effect, events_needed, follow_up_time, sample_size
from .simulations.simulate import simulate
from .simulations.simulation_result import SimulationResult
from .trials.piecewise import Piecewise
from .trials.protocol_terms import from_median, from_share, with_cure
from .trials.trial import Subgroup, Trial

__all__ = [
    "Boundaries",
    "GraphBoundaries",
    "Look",
    "Piecewise",
    "PowerTable",
    "Protocol",
    "ProtocolSimulation",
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
