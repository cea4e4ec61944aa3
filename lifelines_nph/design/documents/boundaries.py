"""`boundaries`: the protocol's table of looks, for a plan or for each hypothesis of a graph."""

from collections.abc import Mapping
from typing import cast, overload

from ...sequential.alpha_flow import HasHypotheses
from ...sequential.group_sequential import GroupSequential
from ..trials.arguments import BySubgroup
from ..trials.trial import Trial
from .graph_boundaries import GraphBoundaries
from .plan_boundaries import Boundaries, plan_boundaries


@overload
def boundaries(trial: Trial, plan: GroupSequential, *, strata: BySubgroup = None) -> Boundaries: ...
@overload
def boundaries(
    trial: Mapping[str, Trial], plan: HasHypotheses, *, strata: BySubgroup = None
) -> GraphBoundaries: ...
def boundaries(
    trial: Trial | Mapping[str, Trial],
    plan: GroupSequential | HasHypotheses,
    *,
    strata: BySubgroup = None,
) -> Boundaries | GraphBoundaries:
    """Each look's expected date, size, bound and chances of stopping.

    Parameters
    ----------
    trial : Trial or dict
        The assumptions. Its own analysis is the final look. For a graph, a dict with a `Trial` for
        each hypothesis that is to have a table.
    plan : GroupSequential or HypothesisGraph
        The looks. Its chances come from simulation if it has an infimum or supremum test, or
        where simulation refutes the formula, as in `power`.
    strata : "subgroup", optional
        Stratify the tests by subgroup.

    Returns
    -------
    Boundaries or GraphBoundaries

    Examples
    --------
    >>> from lifelines_nph import GroupSequential, WeightedLogrankTest
    >>> from lifelines_nph.design import Trial
    >>> plan = GroupSequential(WeightedLogrankTest(alternative="longer", alpha=0.025), [0.5, 0.75])
    >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, events=300)
    >>> boundaries(trial, plan).summary["bound"].round(2).tolist()
    [2.96, 2.36, 2.01]
    """
    if isinstance(plan, HasHypotheses):
        return GraphBoundaries(cast(Mapping[str, Trial], trial), plan.hypotheses, strata, plan)
    return plan_boundaries(cast(Trial, trial), plan, strata)
