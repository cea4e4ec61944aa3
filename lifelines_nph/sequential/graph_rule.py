"""The rule by which a graph rejects (Maurer and Bretz 2013), for real and simulated trials alike.

It reads each hypothesis's sequential p: the least alpha of its own at which a look so far rejects.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from .alpha_flow import ROUNDING, AlphaFlow


@dataclass(frozen=True)
class GraphRule:
    """A graph as the protocol states it, and what is known of each hypothesis that was tested."""

    start: AlphaFlow
    sequential_p: Mapping[str, float]
    not_for_treatment: Collection[str] = ()  # those whose strongest look does not favour treatment

    def passes_alpha(self, name: str) -> bool:
        """Whether its rejection would: in a two-sided graph, only one in favour of treatment."""
        return self.start.alternative != "two-sided" or name not in self.not_for_treatment

    def after(self, rejected: Sequence[str]) -> AlphaFlow:
        """The graph that these rejections leave."""
        flow = self.start
        for name in rejected:
            flow = flow.without(name, self.passes_alpha(name))
        return flow

    def new_rejections(self, earlier: Sequence[str] = ()) -> list[str]:
        """One by one, each hypothesis whose sequential p is within the alpha that it then holds."""
        flow, rejected = self.after(earlier), []
        while self.sequential_p:
            name, needed = _easiest(flow, self.sequential_p)
            if needed > flow.total * (1 + ROUNDING):
                break
            rejected.append(name)
            flow = flow.without(name, self.passes_alpha(name))
        return rejected

    def adjusted_p(self) -> dict[str, float]:
        """The least family alpha at which each hypothesis is rejected."""
        flow, left, found, largest = self.start, dict(self.sequential_p), {}, 0.0
        while left:
            name, needed = _easiest(flow, left)
            largest = found[name] = min(max(largest, needed), 1.0)
            flow = flow.without(name, self.passes_alpha(name))
            del left[name]
        return found


def _easiest(flow: AlphaFlow, p: Mapping[str, float]) -> tuple[str, float]:
    """Of these hypotheses, the one that the least family alpha would reject, and that alpha."""
    needs = {
        name: flow.total * value / flow.alpha(name) if flow.alpha(name) > 0 else math.inf
        for name, value in p.items()
    }
    return min(needs.items(), key=lambda pair: pair[1])
