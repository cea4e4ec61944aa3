"""What a look leaves behind, and what any model of a plan's looks must do with that."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..distributions.first_crossing import level_for
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.spelling import loosely


class LookSlopes(NamedTuple):
    """A look's adjustment for covariates, which ties its scores to later ones."""

    slopes: Array  # (terms, statistics)
    imbalance: Array  # the covariance of the terms' imbalance between the arms
    terms: Sequence[str] = ()
    references: Sequence[str] = ()  # of each indicator, the level that it is measured from

    def shared_with(self, later: "LookSlopes") -> Array:
        """B'CB with a later look's slopes on the right. It may have seen more categories."""
        slopes = later.slopes
        if self.terms:
            by_term = dict(zip(map(loosely, later.terms), later.slopes, strict=True))
            zero = np.zeros(slopes.shape[1])
            pairs = zip(map(loosely, self.terms), map(loosely, self.references), strict=True)
            slopes = np.array([by_term.get(a, zero) - by_term.get(b, zero) for a, b in pairs])
        return self.slopes.T @ self.imbalance @ slopes


class Look(NamedTuple):
    """One trial's `score` and `information` at a look, in the layout of its `LookModel`."""

    score: Array
    information: Array
    is_final: bool = False
    alpha_spent: float = 0.0
    bound: float = math.inf
    adjustment: LookSlopes | None = None


Tail = Callable[[float], float]


class LookModel(Protocol):
    """The joint distribution of a plan's statistics. Evidence grows against the null."""

    is_simulated: bool  # so that a bound is slow to find

    def evidence(self, sample: Sample, is_final: bool) -> Array:
        """What each trial of a batch sets against the look's bound; NaN without information."""

    def statistic(self, own: float, evidence: float, is_final: bool) -> float:
        """A test's `own` statistic, on the scale of the look's bound."""

    def record(self, sample: Sample, is_final: bool, scale: float = 1.0) -> Look:
        """One trial's look, before it has a bound, from counts that were multiplied by `scale`."""

    def is_informed(self, look: Look) -> bool:
        """Whether any statistic that the look tests has a variance."""

    def first_crossing(self, looks: Sequence[Look], rough: bool = False) -> Tail:
        """The chance, by level, that the last look passes it and none before passed its bound."""

    def chance_ahead(self, now: Look, ahead: Sequence[Look]) -> float:
        """The chance of a rejection for benefit `ahead`, which hold the scores to expect."""

    def continued(self, now: Look, then: Look, later: Look) -> Look:
        """The look to expect after `now`, if data grow as from the expected `then` to `later`."""

    def variance(self, look: Look) -> float:
        """That of the interim test's first score."""


def with_bound(
    model: LookModel, earlier: Sequence[Look], look: Look, alpha: float, rough: bool = False
) -> Look:
    """Give a look the bound that brings the alpha spent so far to `alpha`."""
    spent = earlier[-1].alpha_spent if earlier else 0.0
    if alpha <= spent * (1 + 1e-12):
        return look._replace(alpha_spent=spent, bound=math.inf)
    bound = level_for(model.first_crossing([*earlier, look], rough), alpha - spent)
    return look._replace(alpha_spent=alpha, bound=bound)


def with_fixed_bound(
    model: LookModel, earlier: Sequence[Look], look: Look, bound: float, alpha: float
) -> Look:
    """Give a look this bound, or a higher one if this would spend more than all of `alpha`."""
    spent = stagewise_p(model, [*earlier, look])(bound)
    if spent > alpha:
        return with_bound(model, earlier, look, alpha)
    return look._replace(alpha_spent=spent, bound=bound)


def stagewise_p(model: LookModel, looks: Sequence[Look], rough: bool = False) -> Tail:
    """The p-value, by its evidence, of a trial that ends at the last of these looks."""
    spent = looks[-2].alpha_spent if len(looks) > 1 else 0.0
    tail = model.first_crossing(looks, rough)
    return lambda evidence: min(spent + tail(evidence), 1.0)


def nominal_p(model: LookModel, look: Look, level: float | None = None) -> float:
    """The p-value, as the look's own test would give it, of its bound or of another level."""
    level = look.bound if level is None else level
    return model.first_crossing([look])(level) if math.isfinite(level) else 0.0
