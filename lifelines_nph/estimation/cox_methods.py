"""The Cox models behind the hazard ratios, for one trial or a batch."""

import math
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
from typing_extensions import override

from ..core.method import ESTIMATE_AND_LIMITS, Estimand, Method, Outcome
from ..cox.model import CoxModel
from ..distributions.gaussian_maximum import GaussianMaximum
from ..distributions.p_values import toward
from ..inference.linear_method import LinearMethod
from ..inference.rules import Maximum
from ..inference.weighted_scores import ScoreMethod, weighted_scores
from ..linear.form import LinearForm
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.aliases import Ties
from ..utils.cautions import Caution
from ..utils.time_words import TimeWords
from ..weightings import LOGRANK, Weighting, weigh

COX_RATIO = Estimand(
    "Hazard ratio",
    "A Cox hazard ratio below 1 means that events come more slowly on treatment.",
    unit="ratio",
    benefit=-1,
)
AVERAGE_RATIO = COX_RATIO._replace(
    name="Average hazard ratio",
    definition="An average hazard ratio comes from a Cox model that weights the event times.",
)
FINE_GRAY_RATIO = COX_RATIO._replace(
    name="Fine-Gray hazard ratio",
    definition="Fine and Gray's ratio, or subdistribution hazard ratio, comes from a Cox model in "
    "which patients stay at risk after a competing event. Below 1, the cumulative incidence is "
    "lower on treatment. A cause-specific hazard ratio censors the other kind of event, and so "
    "compares the rates among those who have had neither.",
)
PEAK_RATIO = COX_RATIO._replace(
    name="Peak hazard ratio",
    definition="A peak hazard ratio takes the effect to grow with the weight.",
)


def largest_weight(weights: Array, table: RiskTable) -> Array:
    """Each trial's largest weight over its event times."""
    return (weights * (table.events > 0)).max(axis=1, keepdims=True)


def _log_ratio(model: CoxModel) -> LinearForm:
    """The treatment's coefficient, without variance where it is not finite."""
    coefficients, covariance, solution = model.estimate
    is_known = solution.is_finite & model.sample.table.variance.any(axis=1)
    variance = np.where(is_known, covariance[:, 0, 0], 0)
    estimate = np.nan_to_num(coefficients[:, :1])
    return LinearForm(estimate, variance[:, None, None], influence=model.treatment_influences)


def _ratios(form: LinearForm, multiplier: Array | float) -> Outcome:
    return dict(zip(ESTIMATE_AND_LIMITS, form.limits(multiplier, is_log=True), strict=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class WeightedCox(LinearMethod):
    """The Wald test of treatment. The model itself allows for covariates, weights and clusters."""

    weighting: Weighting
    ties: Ties
    is_peak: bool = False  # the weights shape the effect, in place of averaging it
    by_influence: bool = False  # its variance is from each patient's influence
    only_treatment: bool = False  # a covariate without a finite effect does not stop it

    @override
    def applied_to(self, study: Study) -> Self:
        return replace(self, only_treatment=study.is_part)

    @override
    def _test_words(self, time: TimeWords) -> str:
        if self.weighting in LOGRANK:
            return "the Wald test of the Cox hazard ratio"
        return f"the Wald test of a Cox hazard ratio with the weight {self.weighting}"

    def model(self, sample: Sample) -> CoxModel:
        """The model of some trials."""
        weights = weigh(self.weighting, sample.table) * (sample.table.events > 0)
        scaled = divide(weights, largest_weight(weights, sample.table))
        if self.is_peak:
            return CoxModel(sample, self.ties, effect=scaled, only_treatment=self.only_treatment)
        if (weights < 0).any():
            raise ValueError(
                Caution(
                    f"{self.weighting} has negative weights, which give no average.",
                    "Choose another weighting, or estimand='peak'.",
                )
            )
        return CoxModel(sample, self.ties, scaled, None, self.by_influence, self.only_treatment)

    @override
    def form(self, sample: Sample) -> LinearForm:
        if self.by_influence:  # influences need the table whose rows are the risk sets
            sample = replace(sample, count=sample.counts)
        return _log_ratio(self.model(sample))._replace(null=math.log(self.null_hazard_ratio))

    @override
    def large_sample_form(self, expected: Sample) -> LinearForm:
        form, table = replace(self, ties="breslow").form(expected), expected.table
        # Expected events share their bin's time, and Breslow's variance ignores that they tie.
        untied = table.events * table.share_treated * (1 - table.share_treated)
        squares = weigh(self.weighting, table) ** 2
        shrinkage = divide(np.vecdot(squares, table.variance), np.vecdot(squares, untied))
        return form._replace(covariance=form.covariance * shrinkage[:, None, None])

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        form = self.form(sample)
        return self.decide(form, sample, p_values) | _ratios(form, self.multiplier)


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectedCox(Method):
    """The average hazard ratio of the weighting that a maximum test selects."""

    selector: ScoreMethod
    ties: Ties

    @property
    def level_note(self) -> str:
        """None, since one end of its interval is what decides."""
        return ""

    def select(self, sample: Sample) -> tuple[Array, Array, CoxModel]:
        """Each trial's choice, its correlations, and its model: idle if weights are negative."""
        table, weightings = sample.table, self.selector.weightings
        scores = weighted_scores(table, weightings)
        choice = cast(Maximum, self.selector.rule).select(scores.z)
        candidates = np.stack([weigh(weighting, table) for weighting in weightings])
        weights = candidates[choice, np.arange(len(choice))] * (table.events > 0)
        weights *= (weights >= 0).all(axis=1, keepdims=True)
        model = CoxModel(sample, self.ties, divide(weights, largest_weight(weights, table)))
        return choice, scores.correlation_for_maximum, model

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        _, correlation, model = self.select(sample)
        form, maximum = _log_ratio(model), GaussianMaximum(correlation, 2)
        z, critical = form.z[:, 0], maximum.critical_value(self.alpha)
        outcome = {"informative": ~np.isnan(z), "test_statistic": z}
        outcome["rejected"] = toward(z, self.selector.alternative) >= critical
        if self.confidence_level:
            critical = maximum.critical_value(self.interval_alpha)
        outcome |= _ratios(form, critical)
        if p_values:
            outcome["p"] = maximum.tail(np.abs(np.nan_to_num(z))).p
        return outcome
