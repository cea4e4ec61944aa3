"""The weighted Cox partial likelihood of a batch of trials, in time linear in the patients.

The treatment's covariate is ``effect(t) * treated``, and each event time counts `weight` times.
Only that one covariate varies with time, so risk-set sums can be kept by arm.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self, cast

import numpy as np

from ..linear.influence import patient_sums
from ..samples.arrays import Array, divide, group_sums, pad, positions_within, take
from ..samples.kept_at_risk import kept_at_risk
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import Ties
from ..utils.cautions import Caution

_MOST_EFRON_TERMS = 20_000_000
_FEW_COVARIATES = 4  # up to which it is no slower to sum each pair over the risk sets


class EventTerms:
    """The terms of the likelihood: one for each table row, or by Efron's rule for each event."""

    def __init__(self, table: RiskTable, ties: Ties) -> None:
        self._row = self._fraction = None
        self.multiplicity = table.events
        n_tied = table.events if table.tied_rows is None else table.tied_rows
        if ties == "efron" and n_tied.max() > 1:
            events = n_tied.astype(int)
            sizes, tied = events.sum(axis=1), events.ravel()
            if sizes.max() > _MOST_EFRON_TERMS:
                raise ValueError(
                    Caution(
                        f"Efron's method is limited to {_MOST_EFRON_TERMS:,} events.",
                        "Use ties='breslow'.",
                    )
                )
            rows = np.repeat(np.arange(len(tied)) % events.shape[1], tied)
            self._row = pad(rows, sizes, events.shape[1] - 1)
            self._fraction = pad(positions_within(tied) / np.repeat(tied, tied), sizes, 0)
            self.multiplicity = pad(np.repeat(divide(table.events, n_tied).ravel(), tied), sizes, 0)

    @property
    def fraction(self) -> Array | float:
        """How much of its time's tied events each term takes as gone."""
        return 0.0 if self._fraction is None else self._fraction

    def gather(self, by_term: Array, n_rows: int) -> Array:
        """Add up each row's terms."""
        return by_term if self._row is None else group_sums(by_term, self._row, n_rows)

    def repeat(self, by_row: Array) -> Array:
        """Give each term its row's value."""
        return by_row if self._row is None else take(by_row, self._row)

    def remaining(self, at_risk: Array, events: Array) -> Array:
        """Each term's risk-set sum, less the part of the tied events already gone."""
        if self._fraction is None:
            return at_risk
        return self.repeat(at_risk) - self._fraction * self.repeat(events)


class Moments(NamedTuple):
    """Risk-set moments for each term, with the treatment's covariate first."""

    log_total: Array
    mean: Array
    treatment_covariance: Array
    risk: Array
    lift: Array
    total: Array


class PartialLikelihood:
    """Coefficients are shaped ``(trials, 1 + covariates)``, on the scale given by `scale`."""

    def __init__(
        self, sample: Sample, ties: Ties, weight: Array | None = None, effect: Array | None = None
    ) -> None:
        sample = kept_at_risk(sample)
        table = sample.table
        self._sample, self._terms = sample, EventTerms(table, ties)
        ones = np.ones((1, table.events.shape[1]))
        weight, effect = (ones if array is None else array for array in (weight, effect))
        self._weight, self._effect = self._terms.repeat(weight), self._terms.repeat(effect)
        observed = (effect * table.events_treated)[None]
        self.scale = np.ones((observed.shape[1], 1))
        self.covariates = None
        if sample.covariates is None:
            self._arm_sums = [self._terms.remaining(*table.arm(arm)) for arm in (False, True)]
        else:
            self.covariates, sd = _standardise(sample.covariates, sample.counts)
            self.scale = np.hstack([self.scale, sd.T])
            _, among_events = sample.risk_sets.totals(self.covariates * sample.counts)
            observed = np.concatenate([observed, among_events])
        self.event_sums = observed
        self._observed = (observed * weight).sum(axis=2).T

    def reweighted(self, weight: Array) -> Self:
        """The same with other weights. Its score is that of the terms x·weight(t)."""
        other = copy.copy(self)
        vars(other).update(
            _weight=self._terms.repeat(weight), _observed=(self.event_sums * weight).sum(axis=2).T
        )
        return other

    def by_row(self, values: Array) -> Array:
        """Add up a value of each term over the events of each row of the table."""
        return self._terms.gather(self._terms.multiplicity * values, self.event_sums.shape[2])

    def _sums(self, values: Array) -> list[Array]:
        totals, treated = self._sample.risk_sets.totals, self._sample.treated
        return [self._terms.remaining(*totals(values * arm)) for arm in (~treated, treated)]

    def moments(self, coefficients: Array, log_ratio: Array | None = None) -> Moments:
        """The risk-weighted means, and each covariate's covariance with the treatment's.

        `log_ratio`, with a value for each row of the table, replaces the treatment's coefficient.
        """
        if log_ratio is None:
            lift = np.exp(coefficients[:, :1] * self._effect)
        else:
            lift = np.exp(self._terms.repeat(log_ratio))
        if self.covariates is None:
            risk, (control, treated) = np.empty(0), self._arm_sums
        else:
            risk = self._sample.counts * self._risks(coefficients)
            control, treated = self._sums(risk)
        total = np.where(self._terms.multiplicity > 0, control + lift * treated, 1)
        share = lift * treated / total
        mean = (self._effect * share)[None]
        covariance = mean * self._effect * (control / total)
        if self.covariates is not None:
            control, treated = self._sums(risk * self.covariates)
            others = (control + lift * treated) / total
            with_treatment = self._effect * (lift * treated / total - share * others)
            mean = np.concatenate([mean, others])
            covariance = np.concatenate([covariance, with_treatment])
        return Moments(np.log(total), mean, covariance, risk, lift, total)

    def value_and_score(self, coefficients: Array, moments: Moments) -> tuple[Array, Array]:
        """The log likelihood and its gradient."""
        weight = self._terms.multiplicity * self._weight
        value = (coefficients * self._observed).sum(axis=1) - (weight * moments.log_total).sum(1)
        return value, self._observed - (weight * moments.mean).sum(axis=2).T

    def influences(self, coefficients: Array, moments: Moments) -> Array:
        """Each patient's part of each coefficient's score."""
        terms, sample = self._terms, self._sample
        n_rows, weight = sample.table.events.shape[1], self._weight * terms.multiplicity
        per_event = divide(1, terms.repeat(sample.table.events))
        hazards = [risk / moments.total for risk in (1, moments.lift)]

        def by_row(values: Sequence[Array | float], factors: Sequence[Array]) -> Array:
            parts = zip(values, factors, strict=True)
            return np.array([terms.gather(weight * v * factor, n_rows) for v, factor in parts])

        def residuals(*by_arm: Array | float) -> Array:
            """Σ value × (the patient's event less their expected share of it)."""
            observed, at_risk = by_row(by_arm, [per_event] * 2), by_row(by_arm, hazards)
            gone = by_row(by_arm, [hazard * terms.fraction for hazard in hazards])
            if self.covariates is None:
                return patient_sums(sample, observed + gone, at_risk)
            expected = patient_sums(sample, gone, at_risk) * self._risks(coefficients)
            return patient_sums(sample, observed, np.zeros_like(observed)) + expected

        influences = [residuals(-moments.mean[0], self._effect - moments.mean[0])]
        if self.covariates is not None:
            plain = residuals(1, 1)
            pairs = zip(self.covariates, moments.mean[1:], strict=True)
            influences += [covariate * plain - residuals(mean, mean) for covariate, mean in pairs]
        return np.array(influences)

    def _risks(self, coefficients: Array) -> Array:
        """Each patient's relative hazard from the covariates."""
        return np.exp(np.einsum("bp,pbn->bn", coefficients[:, 1:], cast(Array, self.covariates)))

    def information(self, moments: Moments, power: int = 1) -> Array:
        """Sum the risk-set covariances, with each time's weight raised to `power`."""
        weight = self._terms.multiplicity * self._weight**power
        first = (weight * moments.treatment_covariance).sum(axis=2).T
        information = np.empty((*first.shape, first.shape[1]))
        information[:, 0] = information[:, :, 0] = first
        if self.covariates is None:
            return information
        if len(information) == 1 and len(self.covariates) > _FEW_COVARIATES:
            # Summed by patient instead of by risk set, it takes two matrix products.
            x, mean = self.covariates[:, 0], moments.mean[1:, 0]
            squares = x * self._expected_events(moments, weight) @ x.T
            information[0, 1:, 1:] = squares - mean * weight @ mean.T
            return information
        for index, covariate in enumerate(self.covariates, start=1):  # a row at a time: memory
            control, treated = self._sums(moments.risk * covariate * self.covariates)
            second = (control + moments.lift * treated) / moments.total
            covariance = second - moments.mean[index] * moments.mean[1:]
            information[:, index, 1:] = (weight * covariance).sum(axis=2).T
        return information

    def _expected_events(self, moments: Moments, weight: Array) -> Array:
        """Each patient's share of each term's risk set, summed with the terms' weights."""
        terms, n_rows = self._terms, self.event_sums.shape[2]
        hazards = [weight * risk / moments.total for risk in (1, moments.lift)]
        at_risk = np.array([terms.gather(hazard, n_rows) for hazard in hazards])
        gone = np.array([terms.gather(hazard * terms.fraction, n_rows) for hazard in hazards])
        return -moments.risk * patient_sums(self._sample, gone, at_risk, strata_apart=True)


def _standardise(covariates: Array, counts: Array) -> tuple[Array, Array]:
    """Centre and scale each covariate, and give its standard deviation, or infinity if constant."""
    share = divide(counts, counts.sum(axis=1, keepdims=True))
    centred = covariates - (covariates * share).sum(axis=2, keepdims=True)
    sd = np.sqrt((centred**2 * share).sum(axis=2))
    sd[sd < 1e-13 * np.abs(covariates).max(axis=2)] = np.inf
    sd[sd == 0] = np.inf
    return centred / sd[..., None], sd
