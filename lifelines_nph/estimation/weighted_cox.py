"""The hazard ratio that goes with a weighted log-rank test."""

from dataclasses import replace
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import Alternative, Ties
from ..analysis import Analysis, interval_columns
from ..cox.model import CoxModel
from ..distributions.p_values import (
    PValue,
    count_sides,
    normal_quantile,
    normal_tail,
    side_of,
    toward,
)
from ..distributions.scores import Scores
from ..exceptions import NoInformationError
from ..inference.normal_power import NormalPower
from ..inference.weighted_logrank import WeightedLogrankTest
from ..interfaces import NormalTheory, Outcome
from ..reporting.document import decision_phrase, interval
from ..reporting.page import Page
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..settings import bare, check_alternative, check_choice
from ..weightings import Schemper, Weighting, WeightingLike, as_weighting, weigh
from .hazard_ratio import HazardRatioEstimator
from .margins import check_margin, margin_cautions, margin_hypothesis, with_margin

Estimand = Literal["average", "peak"]


def largest_weight(weights: Array, table: RiskTable) -> Array:
    """Each trial's largest weight over its event times."""
    return (weights * (table.events > 0)).max(axis=1, keepdims=True)


class WeightedCoxHR(HazardRatioEstimator, NormalPower):
    """A hazard ratio whose score test is the weighted log-rank test.

    `fit` takes `covariates` and `strata`. `plot` draws the estimate against the hazard ratio
    within periods of follow-up, over the weights.

    Parameters
    ----------
    weighting : weighting, default (0, 1)
        See `lifelines_nph.weightings`. ``"logrank"`` gives the ordinary Cox model.
        ``"schemper"`` gives Schemper's average, which does not depend on how soon patients drop
        out. It has a robust variance, and takes no strata, covariates or delayed entry.
    estimand : {"average", "peak"}, default "average"
        ``"average"`` weights each event time in the Cox score, and has a sandwich variance.
        It estimates the hazard ratio itself if that is constant. ``"peak"`` fits Lin and León's
        ``HR(t) = exp(β·w(t) / max w)`` and reports ``exp(β)``. That is right if the effect grows
        like the weight, and overstates a constant effect.
    ties : {"efron", "breslow"}, default "efron"
        The handling of tied event times.
    alternative : {"two-sided", "longer", "shorter"}, default "two-sided"
        The side of the Wald test of treatment: ``"longer"`` looks for a ratio below 1.
        Intervals, and the p-values of covariates, stay two-sided.
    alpha : float, default 0.05
        The level of the test.
    confidence_level : float, optional
        The level of the intervals; ``1 - alpha`` by default.
    margin : float, optional
        For non-inferiority: the worst hazard ratio that is still acceptable, such as 1.3. It needs
        a one-sided `alternative`. The z and p of treatment then test against it.

    Attributes
    ----------
    hazard_ratio_ : float
        Treatment over control.

    Notes
    -----
    lifelines fits the model where there are at most 2,000 events, and rows times distinct
    combinations of arm and covariates come to at most 250,000. Past that its time is
    quadratic, and a solver that agrees with it takes over.

    References
    ----------
    Jiménez, Quantifying treatment differences in confirmatory trials with delayed effects.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> round(WeightedCoxHR().fit(load_rossi(), "week", "arrest", "fin").hazard_ratio_, 3)
    0.678
    """

    weighting: WeightingLike
    estimand: Estimand
    margin: float | None = None
    capabilities = replace(HazardRatioEstimator.capabilities, covariates=True, robust=True)

    def __init__(
        self,
        weighting: WeightingLike = (0, 1),
        *,
        estimand: Estimand = "average",
        ties: Ties = "efron",
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        confidence_level: float | None = None,
        margin: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if not self._is_schemper:
            as_weighting(self.weighting)
        elif self.estimand == "peak":
            raise ValueError("Schemper's weights define an average, so estimand must be 'average'.")
        check_alternative(self.alternative)
        check_choice("estimand", self.estimand, get_args(Estimand))
        check_margin(self.margin, self.alternative, is_ratio=True)

    @property
    @override
    def label(self) -> str:
        return with_margin(f"{self.estimand.capitalize()} HR {self._weighting}", self.margin)

    @property
    @override
    def null_hazard_ratio(self) -> float:
        return self.margin or 1.0

    @property
    @override
    def null_hypothesis(self) -> str:
        if self.margin is None:
            return super().null_hypothesis
        return margin_hypothesis("a hazard ratio", self.margin, self.alternative == "shorter")

    @override
    def setting_cautions(self) -> list[str]:
        return margin_cautions(self.margin, True, side_of(self.alternative))

    def normal_theory(self) -> NormalTheory | None:
        """With a margin, no log-rank test can stand in, so the Wald z has its own formula."""
        is_average = self.estimand == "average" and not self._is_schemper
        if self.margin is None or not is_average:
            return None
        return self if WeightedLogrankTest(self.weighting).normal_theory() else None

    def normal_scores(self, sample: Sample) -> Scores:
        """The log hazard ratio less that of the margin, and its variance."""
        model, table = replace(self._model_of(sample), ties="breslow"), sample.table
        coefficient, variance, _ = model.estimate
        # Expected events share their bin's time, and Breslow's variance ignores that they tie.
        untied = table.events * table.share_treated * (1 - table.share_treated)
        squares = cast(Array, model.weight) ** 2
        shrinkage = divide(np.vecdot(squares, table.variance), np.vecdot(squares, untied))
        tested = coefficient - np.log(self.null_hazard_ratio)
        return Scores(np.nan_to_num(tested), np.nan_to_num(variance) * shrinkage[:, None, None])

    def power_guide(self) -> Analysis | None:
        """The score test of the same model, or with a margin the nearest average."""
        weighting = (1, 0) if self._is_schemper else self.weighting
        test = WeightedLogrankTest(weighting, alternative=self.alternative, alpha=self.alpha)
        if self.margin is None:
            return test.power_guide()
        return self.unfitted(
            weighting=weighting if test.normal_theory() else "logrank", estimand="average"
        )

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if sample.is_robust and self.estimand == "peak":
            raise ValueError("estimand='peak' is not verified with sampling weights or clusters.")

        if self._is_schemper and (
            sample.is_robust or sample.stratum is not None or sample.entry is not None
        ):
            raise ValueError(
                "Schemper's average is not verified with strata, delayed entry, sampling weights "
                "or clusters."
            )

    @override
    def can_adjust(self, randomised: bool) -> bool:
        return not self._is_schemper

    @property
    def _is_ordinary(self) -> bool:
        return self._weighting == as_weighting("logrank")

    @property
    def _is_schemper(self) -> bool:
        return isinstance(self.weighting, str) and bare(self.weighting) == "schemper"

    @property
    def _weighting(self) -> Weighting:
        return Schemper() if self._is_schemper else as_weighting(self.weighting)

    @property
    def concordance_(self) -> pd.Series:
        """For ``"schemper"``, about the chance that a treated patient outlasts a control.

        It is 1 / (1 + ratio), among the pairs whose first event falls within follow-up.
        """
        if not self._is_schemper:
            raise AttributeError("Only the weighting 'schemper' gives a concordance.")
        _, estimate, lower, upper, *_ = self.effect()
        names = ["estimate", *interval_columns(self.interval_alpha)]
        return 1 / (1 + pd.Series([estimate, upper, lower], names, name="concordance"))

    def _weights(self, table: RiskTable) -> Array:
        return weigh(self._weighting, table)

    def _model_of(self, sample: Sample) -> CoxModel:
        weights = self._weights(sample.table) * (sample.table.events > 0)
        scaled = divide(weights, largest_weight(weights, sample.table))
        if self.estimand == "peak":
            return CoxModel(sample, self.ties, effect=scaled)
        if (weights < 0).any():
            raise ValueError(
                f"{self._weighting} has negative weights, which give no average. "
                "Choose another weighting, or estimand='peak'."
            )
        return CoxModel(sample, self.ties, weight=scaled, by_influence=self._is_schemper)

    def _model(self) -> CoxModel:
        return self._model_of(self._study.sample)

    def _fit(self) -> None:
        table = self._study.sample.table
        weights = self._weights(table)
        if weights.max() <= 0 or (table.variance.any() and not (weights * table.variance).any()):
            raise NoInformationError(
                f"Every weight of {self._weighting} is zero or less at the event "
                "times that compare the arms. Choose a weighting that covers them."
            )
        self._multiplier = normal_quantile(self.interval_alpha / 2)
        self._estimate()
        if self.margin is not None and self.rejected_ and not self._is_ordinary:
            self._check_against_ordinary()

    def _check_against_ordinary(self) -> None:
        """Weights that discount a period can hide harm in it, which non-inferiority rewards."""
        ordinary = self.unfitted(weighting="logrank").run_batch(self._study.sample, p_values=False)
        if not ordinary["rejected"][0]:
            self.warnings_.append(
                f"The margin is met with {self._weighting} weights, but not by the ordinary Cox "
                f"ratio of {ordinary['estimate'][0]:.2f}. The weights may hide harm at the times "
                "that they discount. For the ordinary model, give the weighting 'logrank'."
            )

    @property
    def _direction(self) -> Alternative:
        return self.alternative

    def _treatment_p(self, z: Array) -> PValue:
        return normal_tail(toward(z, self.alternative), count_sides(self.alternative))

    def _wald_p(self, z: Array) -> PValue:
        log_p = np.append(self._treatment_p(z[:1]).log_p, normal_tail(np.abs(z[1:]), 2).log_p)
        return PValue.from_log(log_p)

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        if self._is_schemper:  # influence values need the table whose rows are the risk sets
            sample = replace(sample, count=sample.counts)
        multiplier = normal_quantile(self.interval_alpha / 2)
        critical = normal_quantile(self.alpha / count_sides(self.alternative))
        outcome = self._wald_outcome(self._model_of(sample), multiplier, critical)
        return outcome | ({"p": self._treatment_p(outcome["test_statistic"]).p} if p_values else {})

    def _effect_at(self, times: Array) -> dict[Any, Array]:
        if self.estimand == "average":
            return super()._effect_at(times)
        sample, labels = self._study.sample, self._study.stratum_labels or [None]
        peak = largest_weight(self._weights(sample.table), sample.table)[0]
        effects = {}
        for number, label in enumerate(labels):
            stratum = sample.patients(sample.strata[0] == number)
            if stratum.event.any():
                held = np.minimum(times, stratum.time[stratum.event].max())
                table = _with_rows_at(stratum, held).table
                effect = self._weights(table)[0, np.searchsorted(table.time[0], held)] / peak
                effects[str(label) if isinstance(label, tuple) else label] = effect
        return effects

    def _meaning(self) -> str:
        weighting = self._weighting
        if self.estimand == "average":
            return f"{self._ratio_phrase}, averaged over time with {weighting} weights."
        return f"{self._ratio_phrase} where {weighting} peaks, if the effect follows that weight."

    def _describe(self, page: Page) -> None:
        page.facts |= {"weighting": str(self._weighting), "estimand": self.estimand}
        if self._is_schemper:
            page.facts["concordance"] = interval(self.concordance_, 3)
        if self.is_one_sided:
            page.facts["alternative"] = f"{self.alternative} time to event on {self.treatment_!r}"
        super()._describe(page)
        if self.margin is not None:
            decision = decision_phrase(self.null_hypothesis, self.rejected_, self.alpha)
            page.remarks.append(f"The {decision}.")


def _with_rows_at(stratum: Sample, times: Array) -> Sample:
    """Add events that count for nobody, so that the risk table has a row at each time."""

    def extend(values: Array, extra: Array | float) -> Array:
        return np.hstack([values, np.broadcast_to(extra, (1, len(times)))])

    return Sample(
        extend(stratum.time, times),
        extend(stratum.event, True),
        extend(stratum.treated, False),
        count=extend(stratum.counts, 0.0),
        entry=None if stratum.entry is None else extend(stratum.entry, 0.0),
    )
