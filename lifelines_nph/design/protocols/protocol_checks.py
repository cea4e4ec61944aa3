"""What a protocol refuses."""

from collections.abc import Mapping, Sequence

from ...core.support import Feature, require_supported
from ...sequential.alpha_flow import AlphaFlow, HasHypotheses, require_known
from ...sequential.group_sequential import MOST_LOOKS, GroupSequential, require_limits
from ...sequential.hypothesis import Hypothesis, final_method
from ...tables.columns import as_list, listing
from ...utils.aliases import Column
from ...utils.settings import is_number
from .look import Look
from .trial_table import OWN_COLUMNS


def check_columns(endpoint_col: Column, subgroup_col: Column) -> None:
    """Require names that would overwrite nothing in a sampled trial."""
    if len({endpoint_col, subgroup_col, *OWN_COLUMNS}) < len(OWN_COLUMNS) + 2:
        raise ValueError(
            "endpoint_col and subgroup_col must differ from each other and from "
            f"{listing(OWN_COLUMNS, 10)}, which a sampled trial has; got {endpoint_col!r} and "
            f"{subgroup_col!r}."
        )


def check_hypotheses(graph: object, responses: object) -> None:
    """Require a graph of two arms, each of whose hypotheses can be simulated."""
    if not isinstance(graph, HasHypotheses):
        raise TypeError(f"graph must be a HypothesisGraph; got {graph!r}.")
    hypotheses, rates = graph.hypotheses, responses or {}
    AlphaFlow.of(hypotheses)
    if not isinstance(rates, Mapping):
        raise TypeError(f"responses must be a dict such as {{'ORR': (0.3, 0.45)}}; got {rates!r}.")
    require_known(hypotheses, rates, "responses")
    if taken := hypotheses.keys() & {"any", "all"}:
        raise ValueError(f"The results have their own row {min(taken)!r}. Rename that hypothesis.")
    if len(arms := {one.treatment for one in hypotheses.values()} - {None}) > 1:
        raise ValueError(
            f"The hypotheses name the treatments {listing(sorted(arms, key=str))}, but a Protocol "
            "has two arms. For a third, use boundaries with a Trial for each hypothesis."
        )
    if all(one.test is None for one in hypotheses.values()):
        raise ValueError("A protocol needs a hypothesis with a test.")
    for name, one in hypotheses.items():
        if method := final_method(one):
            require_supported(method, Feature.SIMULATION)
            if isinstance(one.test, GroupSequential):
                require_limits(one.test)
            if name in rates:
                raise ValueError(f"{name!r} has a test of its own, so responses cannot name it.")
            continue
        pair = as_list(rates.get(name))
        if len(pair) != 2 or not all(is_number(rate) and 0 <= rate <= 1 for rate in pair):
            raise ValueError(
                f"{name!r} has no test, so give its rates of response on control and on treatment, "
                f"as in responses={{{name!r}: (0.3, 0.45)}}."
            )


def check_looks(looks: object, hypotheses: Mapping[str, Hypothesis]) -> None:
    """Require looks that name hypotheses with tests, and whose targets can come in order."""
    if not (isinstance(looks, Sequence) and looks and all(isinstance(x, Look) for x in looks)):
        raise TypeError(f"looks must be a list such as [Look({{'OS': 300}})]; got {looks!r}.")
    if len(looks) > MOST_LOOKS:
        raise ValueError(f"A protocol has at most {MOST_LOOKS} looks; got {len(looks)}.")
    if len(looks) > 1 and not any(one.final_events for one in hypotheses.values()):
        raise ValueError(
            "No hypothesis has final_events, so the first look is the last. Give some."
        )
    if looks[0].min_gap is not None:
        raise ValueError("The first look has none before it, so give it a time and not a min_gap.")
    targets: dict[str, int] = {}
    ended: set[str] = set()
    for number, look in enumerate(looks, start=1):
        events = look.events or {}
        named = [*events, *look.skip, *look.final]
        require_known(hypotheses, named, f"Look {number}")
        if untested := [name for name in named if hypotheses[name].test is None]:
            raise ValueError(
                f"Look {number} names {untested[0]!r}, which has no test and no events. Its rates "
                "are compared at the first look."
            )
        for name in (name for name in events if events[name] < targets.get(name, 0)):
            raise ValueError(
                f"Look {number} waits for {events[name]} events of {name}, but an earlier one "
                f"waits for {targets[name]}. Give each look's total so far, in order."
            )
        targets |= events
        ended.update(look.final)
    if unfinished := [name for name in looks[-1].skip if name not in ended]:
        raise ValueError(
            f"The last look is final for all, so it cannot skip {unfinished[0]!r}. To end that "
            f"sooner, give an earlier look final=[{unfinished[0]!r}]."
        )
