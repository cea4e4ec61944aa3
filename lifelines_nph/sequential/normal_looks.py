"""Looks at a linear form, whose scores have independent increments but for covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..distributions.first_crossing import FirstCrossing
from ..distributions.p_values import count_sides, toward
from ..distributions.shifted_normal import nested_box_probabilities, passing_chance
from ..inference.linear_method import LinearMethod
from ..linear.form import scaled_covariance
from ..samples.arrays import Array, divide
from ..samples.sample import Sample
from ..utils.aliases import Alternative
from .from_counts import counted_look
from .looks import Look, LookSlopes, Tail


class NormalLooks:
    """A look holds the scores of all the plan's statistics, and their covariance."""

    is_simulated = False

    def __init__(self, interim: LinearMethod, final: LinearMethod) -> None:
        self._methods, self._alternative = (interim, final), final.alternative
        self._together, self._tested = final, [[0], [0]]
        self._has_direction = np.ones(1, dtype=bool)
        if final.weightings:
            weightings = list(dict.fromkeys([*interim.weightings, *final.weightings]))
            self._together = replace(final, weightings=weightings)
            self._tested = [[*map(weightings.index, one.weightings)] for one in (interim, final)]
            self._has_direction = np.array([not one.changes_sign for one in weightings])

    def evidence(self, sample: Sample, is_final: bool) -> Array:
        """The most extreme z."""
        z = self._methods[is_final].form(sample).z
        return np.fmax.reduce(toward(z, self._alternative), axis=1)

    def statistic(self, own: float, evidence: float, is_final: bool) -> float:
        """The test's own z."""
        return own

    def record(self, sample: Sample, is_final: bool, scale: float = 1.0) -> Look:
        """The scores of every weighting, also those that only another look tests."""
        form_of = self._together.form if scale == 1 else self._together.large_sample_form
        form = self._together.growing(form_of(sample))
        look = Look(form.estimate[0] / scale, form.covariance[0] / scale, is_final)
        if form.adjustment is None:
            return look
        slopes, imbalance = form.adjustment
        return look._replace(adjustment=LookSlopes(slopes[0], imbalance[0] / scale))

    def is_informed(self, look: Look) -> bool:
        """Whether any statistic that the look tests has a variance."""
        return bool(np.diag(look.information)[self._tested[look.is_final]].any())

    def _joint(self, looks: Sequence[Look]) -> tuple[Array, Array, Array]:
        """The tested scores' covariance, and the look and column of each."""
        pairs = [
            (number, column)
            for number, look in enumerate(looks)
            for column in self._tested[look.is_final]
            if look.information[column, column] > 0
        ]
        number, column = np.array(pairs, dtype=int).reshape(-1, 2).T
        covariance = _over_looks(looks)[number[:, None], number, column[:, None], column]
        if any(look.adjustment for look in looks):
            covariance = _positive_part(covariance, covariance)
        return covariance, number, column

    def first_crossing(self, looks: Sequence[Look], rough: bool = False) -> Tail:
        """The chance of first crossing a bound at this look."""
        covariance, number, _ = self._joint(looks)
        deviation = np.sqrt(np.diag(covariance))
        limits = np.array([look.bound for look in looks])[number[number < len(looks) - 1]]
        correlation = covariance / np.outer(deviation, deviation)
        return FirstCrossing(correlation, limits, count_sides(self._alternative), rough).tail

    def continued(self, now: Look, then: Look, later: Look) -> Look:
        """Scores and covariances both add."""
        gained = _positive_part(later.information - then.information, later.information)
        if now.adjustment:  # covariates go on saving the same share of the variance
            unadjusted = np.diag(now.information + now.adjustment.shared_with(now.adjustment))
            kept = np.sqrt(divide(np.diag(now.information), unadjusted))
            gained = scaled_covariance(gained, kept)
        score = now.score + later.score - then.score
        return Look(score, now.information + gained, later.is_final, adjustment=now.adjustment)

    def chance_ahead(self, now: Look, ahead: Sequence[Look]) -> float:
        """What is seen already is fixed, and only the increments vary."""
        covariance, number, column = self._joint(ahead)
        deviation = np.sqrt(np.diag(covariance))
        mean = np.array([look.score for look in ahead])[number, column] / deviation
        seen = now.information[np.ix_(column, column)]
        left = scaled_covariance(covariance - seen, 1 / deviation)
        bound = np.array([look.bound for look in ahead])[number]
        return chance_of_benefit(
            mean, left, bound, self._alternative, number, self._has_direction[column]
        )

    def variance(self, look: Look) -> float:
        """That of the interim test's first score."""
        return float(look.information[0, 0])


class CountedLooks(NormalLooks):
    """The same for one z, whose information is taken to follow the number of events."""

    def record(self, sample: Sample, is_final: bool, scale: float = 1.0) -> Look:
        """Only the ratios between looks matter, so any allocation will do."""
        own = super().record(sample, is_final, scale)
        if not self.is_informed(own):
            return own
        z = own.score[0] / np.sqrt(own.information[0, 0])
        return counted_look(sample.table.events.sum() / scale, 1, is_final, z)


def chance_of_benefit(
    mean: Array,
    covariance: Array,
    bound: Array,
    alternative: Alternative,
    look: Array,
    has_direction: Array,
) -> float:
    """The chance that some z passes its bound for benefit, before any stops the trial for harm."""
    if alternative != "two-sided":
        return passing_chance(mean, covariance, bound, alternative)
    # At each look in turn: stay above the bound of benefit, and then within both bounds.
    rows: list[int] = []
    upper, sizes = [], []
    for number in np.unique(look):
        own = np.flatnonzero(look == number)
        signed = own[has_direction[own]]
        sizes += [len(rows) + len(signed), len(rows) + len(signed) + len(own)]
        rows += [*signed, *own]
        upper += [*np.full(len(signed), np.inf), *bound[own]]
    box = mean[rows], covariance[np.ix_(rows, rows)], -bound[rows], np.array(upper)
    return float(-np.diff(nested_box_probabilities(*box, sizes), prepend=1)[::2].sum())


def _over_looks(looks: Sequence[Look]) -> Array:
    """The covariance of look j's scores with look k's: V_j, less any B_j'C_jB_k, for j <= k."""
    size = len(looks[0].score)
    blocks, total = np.zeros((len(looks), len(looks), size, size)), np.zeros((size, size))
    for j, look in enumerate(looks):
        own = look.adjustment
        unadjusted = look.information + (own.shared_with(own) if own else 0)
        total = total + _positive_part(unadjusted - total, unadjusted) if j else unadjusted
        for k, later in enumerate(looks[j:], start=j):
            # A look that is only projected has no slopes, and is taken to keep these.
            blocks[j, k] = total - (own.shared_with(later.adjustment or own) if own else 0)
            blocks[k, j] = blocks[j, k].T
    return blocks


def _positive_part(growth: Array, total: Array) -> Array:
    """Information cannot fall, though its estimate can. Scaling keeps units out of the repair."""
    scale = np.sqrt(np.diag(total))
    scale = np.outer(*[np.where(scale > 0, scale, 1)] * 2)
    eigenvalues, vectors = np.linalg.eigh(growth / scale)
    return (vectors * np.maximum(eigenvalues, 0)) @ vectors.T * scale
