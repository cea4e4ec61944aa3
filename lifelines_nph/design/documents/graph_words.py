"""A graph of hypotheses as a protocol states it."""

from collections.abc import Callable, Mapping
from typing import Any, cast

from ...core.configurable import unfitted
from ...core.method import side_words
from ...reporting.document import Block, Illustration, paragraphs
from ...sequential.alpha_flow import AlphaFlow, HasHypotheses
from ...sequential.hypothesis import Hypothesis, final_method
from ...utils.exceptions import collected_warnings


def as_planned(graph: HasHypotheses) -> HasHypotheses:
    """A copy without any looks, which later edits of the user's cannot reach."""
    with collected_warnings():  # which the user has had
        return unfitted(cast(Any, graph))


def family_side(hypotheses: Mapping[str, Hypothesis]) -> str:
    """The side of the graph's tests, for a reader; empty if it has none."""
    if (alternative := AlphaFlow.of(hypotheses).alternative) is None:
        return ""
    has_margin = any(m and m.margin is not None for m in map(final_method, hypotheses.values()))
    return "one-sided" if has_margin else side_words(alternative)


def graph_picture(draw: Callable[[Any], object], n_hypotheses: int) -> Illustration:
    """The graph as a figure of a report."""
    caption = "The hypotheses with their alphas, and the shares that each passes on if rejected."
    return Illustration(draw, caption, 1.6 if n_hypotheses < 3 else 3.8)


def graph_blocks(graph: HasHypotheses) -> list[Block]:
    """The family's alpha, how it passes, and the picture."""
    hypotheses, flow = graph.hypotheses, AlphaFlow.of(graph.hypotheses)
    side = family_side(hypotheses) or "one-sided"
    opening = (
        f"The family-wise error rate, the chance of any false rejection, is held at {flow.total:g} "
        f"({side}) by the graphical method of Maurer and Bretz (2013): a rejected hypothesis "
        "passes its alpha on, and the analyses so far of one that gains alpha are judged again."
    )
    shares = [_share_words(*pair) for pair in hypotheses.items()]
    if flow.alternative == "two-sided":
        shares.append("Only a rejection in favour of treatment passes alpha on.")
    picture = graph_picture(graph.plot, len(hypotheses))
    return [*paragraphs([opening, " ".join(shares)]), picture]


def _share_words(name: str, hypothesis: Hypothesis) -> str:
    shares = hypothesis.passes_to or {}
    passed = [f"{100 * part:.3g}% to {other}" for other, part in shares.items() if part]
    onward = f"passes {' and '.join(passed)}" if passed else "passes nothing on"
    return f"{name} starts with alpha = {hypothesis.alpha:g} and, if rejected, {onward}."
