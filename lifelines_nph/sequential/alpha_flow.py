"""How alpha passes between hypotheses (Bretz et al. 2009; Maurer and Bretz 2013)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from ..samples.arrays import Array, divide
from ..tables.columns import listing
from ..utils.aliases import Alternative, Axes
from .hypothesis import Hypothesis, final_method

ROUNDING = 1e-9
_LARGEST_ALPHA = 0.45  # above any family's alpha, and below weights that add to a half or more
_MOST_STATES = 4096  # sets of rejections; all those of 13 hypotheses
_MULTIPLY = "If they are weights, multiply each by the family's alpha, as in alpha=0.7 * 0.025."


@runtime_checkable
class HasHypotheses(Protocol):
    """A `HypothesisGraph`, to the layers below it."""

    hypotheses: Mapping[str, Hypothesis]

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:  # noqa: ANN401
        """Draw it."""


@dataclass(frozen=True, eq=False)
class AlphaFlow:
    """The alpha that each hypothesis holds, and the shares of it that each would pass on."""

    names: list[str]
    held: Array
    shares: Array
    total: float  # the family's alpha
    alternative: Alternative | None  # None if no hypothesis has a test

    @classmethod
    def of(cls, hypotheses: Mapping[str, Hypothesis]) -> Self:
        """Check that some hypotheses make a graph."""
        _check_names(hypotheses)
        names, methods = list(hypotheses), {n: final_method(h) for n, h in hypotheses.items()}
        common = {}
        for setting in ("alternative", "alpha"):
            values = {name: getattr(one, setting) for name, one in methods.items() if one}
            if len(set(values.values())) > 1:
                found = ", ".join(f"{value!r} for {name!r}" for name, value in values.items())
                raise ValueError(
                    f"The tests differ in {setting}: {found}. Give every test the whole family's "
                    f"{setting}. A hypothesis's own share is the alpha of its Hypothesis."
                )
            common[setting] = next(iter(values.values()), None)
        held = np.array([one.alpha for one in hypotheses.values()], dtype=float)
        total = common["alpha"] or float(held.sum())
        if not 0 < held.sum() <= total * (1 + ROUNDING) or total >= 1:
            hint = f" {_MULTIPLY}" if held.sum() > _LARGEST_ALPHA else ""
            raise ValueError(
                f"The hypotheses' alphas add to {held.sum():g}. That must be above 0, and at most "
                f"the family's alpha, {min(total, 1):g}, which is the one that their tests have."
                + hint
            )
        passes = [one.passes_to or {} for one in hypotheses.values()]
        shares = np.array([[given.get(name, 0) for name in names] for given in passes], dtype=float)
        return cls(names, held, shares, total, common["alternative"])

    def refuse_weights(self) -> None:
        """Without a test to state the family's alpha, weights would be taken for alphas."""
        if self.alternative is None and self.total > _LARGEST_ALPHA:
            raise ValueError(
                f"The hypotheses' alphas add to {self.total:g}, which would be the chance of a "
                f"false rejection. {_MULTIPLY}"
            )

    def alpha(self, name: str) -> float:
        """What a hypothesis holds."""
        return float(self.held[self.names.index(name)])

    def passed_by(self, name: str) -> dict[str, float]:
        """What each other hypothesis would gain from its rejection."""
        gains = self.alpha(name) * self.shares[self.names.index(name)]
        return {
            other: float(gain) for other, gain in zip(self.names, gains, strict=True) if gain > 0
        }

    def without(self, name: str, passes: bool = True) -> Self:
        """The graph that a hypothesis's rejection leaves, whether or not that `passes` alpha."""
        if (name, passes) not in self._left:
            self._left[name, passes] = self._without(name, passes)
        return self._left[name, passes]

    @cached_property
    def _left(self) -> dict[tuple[str, bool], Self]:
        """Kept, since a simulation comes by the same rejections again and again."""
        return {}

    def _without(self, name: str, passes: bool) -> Self:
        place = self.names.index(name)
        onward, inward = self.shares[place] * passes, self.shares[:, place]
        held = self.held + self.held[place] * onward
        shares = self.shares + np.outer(inward, onward)
        np.fill_diagonal(shares, 0)
        # 1 - inward · onward, summed from its parts so that shares such as 1e-12 lose no digits.
        lost = np.maximum(1 - self.shares.sum(axis=1), 0).round(15)
        shares[:, place] = 0
        whole = shares.sum(axis=1) + lost + inward * (lost[place] if passes else 1)
        shares = divide(shares, whole[:, None])
        held[place] = shares[place] = 0
        return replace(self, held=held, shares=shares)

    def levels(self, name: str) -> list[float]:
        """Every alpha above 0 that a hypothesis can come to hold, rising."""
        flows, waiting = {frozenset[str](): self}, [frozenset[str]()]
        while waiting and len(flows) < _MOST_STATES:
            flow = flows[rejected := waiting.pop(0)]
            for other in self.names:
                if other != name and flow.alpha(other) > 0 and rejected | {other} not in flows:
                    flows[rejected | {other}] = flow.without(other)
                    waiting.append(rejected | {other})
        held = [self.most(name), *(min(flow.alpha(name), self.total) for flow in flows.values())]
        return sorted({float(f"{alpha:.12g}") for alpha in held} - {0})

    def most(self, name: str) -> float:
        """What a hypothesis holds if every other that can be is rejected."""
        flow = self
        while others := [one for one in self.names if one != name and flow.alpha(one) > 0]:
            flow = flow.without(others[0])
        return min(flow.alpha(name), self.total)


def _check_names(hypotheses: Mapping[str, Hypothesis]) -> None:
    if not (isinstance(hypotheses, Mapping) and hypotheses):
        raise TypeError(f"hypotheses must be a dict of names and hypotheses; got {hypotheses!r}.")
    for name, hypothesis in hypotheses.items():
        if not (isinstance(name, str) and isinstance(hypothesis, Hypothesis)):
            raise TypeError(f"Give each Hypothesis a name in text; got {name!r}: {hypothesis!r}.")
        require_known(hypotheses, hypothesis.passes_to or (), f"The passes_to of {name!r}")
        if name in (hypothesis.passes_to or ()):
            raise ValueError(f"{name!r} cannot pass alpha to itself.")


def require_known(hypotheses: Collection[str], names: Collection[str], given_as: str) -> None:
    """Refuse a name that is not a hypothesis's."""
    for name in names:
        if name not in hypotheses:
            raise ValueError(
                f"{given_as} names {name!r}, which is not a hypothesis. "
                f"They are {listing(hypotheses, 20)}."
            )
