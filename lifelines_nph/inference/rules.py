"""The step that decides: from a linear form to a statistic, a p-value and a power."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special
from typing_extensions import override

from ..distributions.gaussian_maximum import GaussianMaximum, exceeds_critical_value
from ..distributions.p_values import (
    PValue,
    chi_square_tail,
    count_sides,
    normal_quantile,
    normal_tail,
    side_of,
    toward,
)
from ..distributions.shifted_normal import ball_probability, box_probability, passing_chance
from ..linear.form import LinearForm, whitening
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..utils.aliases import Alternative


class Measure(NamedTuple):
    """Each trial's statistic as reported, and as `evidence`, which grows against the null."""

    statistic: Array
    evidence: Array
    form: LinearForm

    def of(self, trials: Array | slice) -> "Measure":
        """Some of the trials."""
        return Measure(self.statistic[trials], self.evidence[trials], self.form.of(trials))


@dataclass(frozen=True)
class Rule(ABC):
    """A way of judging some jointly normal statistics."""

    alternative: Alternative
    alpha: float

    @property
    def sides(self) -> int:
        """The number of tails that it rejects in."""
        return count_sides(self.alternative)

    @abstractmethod
    def measure(self, form: LinearForm, table: RiskTable) -> Measure:
        """Form the statistic; NaN for a trial without information."""

    @abstractmethod
    def p_value(self, measure: Measure) -> PValue:
        """The large-sample p-value of trials that all have a statistic."""

    def rejects(self, measure: Measure) -> Array:
        """Whether that is at most alpha, by a shorter way if there is one."""
        return self.p_value(measure).p <= self.alpha

    def critical_evidence(self, correlation: Array) -> Array:
        """What the largest z, turned toward the alternative, must reach in each trial."""
        return np.full(len(correlation), normal_quantile(self.alpha / self.sides))

    def power(self, mean: Array, covariance: Array, correlation: Array) -> float:
        """The power, given the mean and covariance of the z values and their null correlation."""
        bound = np.full(len(mean), self.critical_evidence(correlation[None])[0])
        return passing_chance(mean, covariance, bound, self.alternative)


class OneZ(Rule):
    """One statistic, reported with its sign."""

    @override
    def measure(self, form: LinearForm, table: RiskTable) -> Measure:
        z = form.z[:, 0]
        return Measure(z, toward(z, self.alternative), form)

    @override
    def p_value(self, measure: Measure) -> PValue:
        return normal_tail(measure.evidence, self.sides)


class Maximum(Rule):
    """The most extreme z, referred to the joint distribution of them all."""

    @property
    def sign(self) -> int:
        """The factor that turns evidence back into the scale of the statistic."""
        return side_of(self.alternative) or 1

    def evidence_of_each(self, z: Array) -> Array:
        """How far each z goes against the null."""
        return toward(z, self.alternative)

    def select(self, z: Array) -> Array:
        """The place of each trial's most extreme z."""
        return np.fmax(self.evidence_of_each(z), -np.inf).argmax(axis=1)  # fmax passes over NaN

    def tail(self, evidence: Array, correlation: Array) -> PValue:
        """The chance of this much evidence or more."""
        return GaussianMaximum(correlation, self.sides).tail(evidence)

    @override
    def measure(self, form: LinearForm, table: RiskTable) -> Measure:
        z = form.z
        evidence = self.evidence_of_each(z)[np.arange(len(z)), self.select(z)]
        return Measure(self.sign * evidence, evidence, form)

    @override
    def p_value(self, measure: Measure) -> PValue:
        return self.tail(measure.evidence, measure.form.correlation_for_maximum)

    @override
    def rejects(self, measure: Measure) -> Array:
        correlation = measure.form.correlation_for_maximum
        return exceeds_critical_value(measure.evidence, correlation, self.sides, self.alpha)

    @override
    def critical_evidence(self, correlation: Array) -> Array:
        return GaussianMaximum(correlation, self.sides).critical_value(self.alpha)


class SignedMaximum(Maximum):
    """The largest |z| with the sign of the first z: Cheng and He's one-sided test."""

    @property
    def _both_sides(self) -> Maximum:
        return Maximum("two-sided", 2 * self.alpha)

    @override
    def evidence_of_each(self, z: Array) -> Array:
        return np.where(toward(z[:, :1], self.alternative) > 0, 1, -1) * np.abs(z)

    @override
    def select(self, z: Array) -> Array:
        return self._both_sides.select(z)

    @override
    def tail(self, evidence: Array, correlation: Array) -> PValue:
        both = self._both_sides.tail(np.abs(evidence), correlation)
        log_p = np.where(evidence > 0, both.log_p - np.log(2), np.log1p(-both.p / 2))
        return PValue.from_log(log_p)._replace(error=both.error / 2)

    @override
    def rejects(self, measure: Measure) -> Array:
        return self._both_sides.rejects(measure)

    @override
    def critical_evidence(self, correlation: Array) -> Array:
        return self._both_sides.critical_evidence(correlation)

    @override
    def power(self, mean: Array, covariance: Array, correlation: Array) -> float:
        mean = toward(mean, self.alternative)
        upper = np.full(len(mean), self.critical_evidence(correlation[None])[0])
        has_the_sign = special.ndtr(mean[0] / np.sqrt(covariance[0, 0]))
        return has_the_sign - box_probability(mean, covariance, np.append(0, -upper[1:]), upper)


class ChiSquare(Rule):
    """All the statistics at once, in any direction."""

    @override
    def measure(self, form: LinearForm, table: RiskTable) -> Measure:
        statistic, _ = form.chi_square()
        return Measure(statistic, statistic, form)

    @override
    def p_value(self, measure: Measure) -> PValue:
        return chi_square_tail(measure.statistic, whitening(measure.form.correlation)[1])

    @override
    def power(self, mean: Array, covariance: Array, correlation: Array) -> float:
        (whiten,), (rank,) = whitening(correlation[None])
        whiten, limit = whiten[:, -rank:], special.chdtri(rank, self.alpha)
        return 1 - ball_probability(mean @ whiten, whiten.T @ covariance @ whiten, limit)
