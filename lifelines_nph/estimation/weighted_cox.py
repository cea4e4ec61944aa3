"""The hazard ratio that goes with a weighted log-rank test."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd

from ..core.analysis import Analysis, method_of
from ..core.competing import censoring_cautions
from ..core.configurable import unfitted
from ..core.finding import Effect
from ..core.row import Row
from ..core.support import (
    ANY_DATA,
    FAMILIES,
    FORMULAS,
    IN_A_MODEL,
    RISK_SETS,
    ROBUST,
    TWO_ARM_TEST,
    Feature,
)
from ..cox.jackknife import jackknife_error
from ..cox.model import CoxModel
from ..distributions.p_values import (
    PValue,
    count_sides,
    normal_tail,
    side_of,
    toward,
)
from ..inference.rules import OneZ
from ..inference.weighted_logrank import WeightedLogrankTest
from ..reporting.text import interval, report_p
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..utils.aliases import Alternative, Ties
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import bare, check_choice
from ..weightings import (
    LOGRANK,
    Schemper,
    Weighting,
    WeightingLike,
    as_weighting,
    reads_counts,
    weigh,
)
from .cox_methods import (
    AVERAGE_RATIO,
    COX_RATIO,
    FINE_GRAY_RATIO,
    PEAK_RATIO,
    WeightedCox,
    largest_weight,
)
from .hazard_ratio import HazardRatioEstimator
from .margins import check_margin, margin_fields, margin_text, with_margin
from .related_ratios import related_rows

RatioKind = Literal["average", "peak"]

_CLEAR_Z, _MANY_ROWS = 4, 10_000  # past these, the sandwich variance needs no check
_ANY_RATIO = TWO_ARM_TEST | Feature.SUBGROUPS | Feature.SIMULATION
_PEAK_REFUSALS = {
    ROBUST | Feature.ROBUST_COVARIATES: Caution(
        "The peak hazard ratio is not verified with sampling weights or clusters.",
        "Use estimand='average'.",
    )
}
_SCHEMPER_REFUSALS = {
    ANY_DATA: Caution(
        "Schemper's average is not verified with strata, covariates, delayed entry, sampling "
        "weights or clusters.",
        "Choose another weighting, such as (1, 0).",
    )
}


class WeightedCoxHR(HazardRatioEstimator):
    """A hazard ratio whose score test is the weighted log-rank test.

    `fit` takes `covariates` and `strata`. `plot` draws the estimate against the hazard ratio
    within periods of follow-up, over the weights.

    Parameters
    ----------
    weighting : weighting, default (0, 1)
        See `lifelines_nph.weightings`. ``"logrank"`` gives the ordinary Cox model, and
        with `competing` Fine and Gray's, which matches R's ``crr`` under ``ties="breslow"``.
        ``"schemper"`` gives Schemper's average, which does not depend on how soon patients drop
        out, given equal dropout in the arms. It has a robust variance, and takes no strata,
        covariates or delayed entry.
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
    estimand: RatioKind
    alternative: Alternative
    margin: float | None

    def __init__(
        self,
        weighting: WeightingLike = (0, 1),
        *,
        estimand: RatioKind = "average",
        ties: Ties = "efron",
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        confidence_level: float | None = None,
        margin: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if self._is_schemper and self.estimand == "peak":
            raise ValueError("Schemper's weights define an average, so estimand must be 'average'.")
        check_choice("estimand", self.estimand, get_args(RatioKind))
        check_margin(self.margin, self.alternative, is_ratio=True)

    @cached_property
    def _method(self) -> WeightedCox:
        weighting = Schemper() if self._is_schemper else as_weighting(self.weighting)
        is_peak, margin = self.estimand == "peak", margin_text(self.margin)
        estimand, supports, refusals = AVERAGE_RATIO, _ANY_RATIO, {}
        label, plain_label = f"{self.estimand.capitalize()} HR {weighting}", ""
        if is_peak:
            estimand, refusals = PEAK_RATIO, _PEAK_REFUSALS
            supports |= RISK_SETS | Feature.SWITCHING | IN_A_MODEL
        elif self._is_schemper:
            refusals = _SCHEMPER_REFUSALS
        else:
            supports |= ANY_DATA
            if weighting in LOGRANK:
                estimand, plain_label = COX_RATIO, "Cox hazard ratio"
                supports |= FAMILIES | Feature.COUNTS | Feature.PLAN_FORMULA | Feature.COMPETING
                if self._has_competing:
                    estimand, label = FINE_GRAY_RATIO, "Fine-Gray HR"
                    plain_label = estimand.name
            if margin and not reads_counts(
                weighting
            ):  # without one, its score test has the formula
                supports |= FORMULAS
        return WeightedCox(
            label=with_margin(label, margin),
            plain_label=plain_label and with_margin(plain_label, margin),
            description=[estimand.definition],
            estimand=estimand,
            supports=supports,
            refusals=refusals,
            follows=[(estimand, self.margin)],
            weighting=weighting,
            ties=self.ties,
            is_peak=is_peak,
            by_influence=self._is_schemper,
            rule=OneZ(self.alternative, self.alpha),
            null_hazard_ratio=self.margin or 1.0,
            follows_alternative=False,
            **margin_fields(self.margin, "a hazard ratio", True, side_of(self.alternative)),
            **self._shared_settings(),
        )

    def _stand_in(self) -> Analysis:
        """Its score test, or with a margin the nearest average."""
        weighting = (1, 0) if self._is_schemper else self.weighting
        if self.margin is None:
            return WeightedLogrankTest(weighting, alternative=self.alternative, alpha=self.alpha)
        weighting = "logrank" if reads_counts(self._weighting) else weighting
        return unfitted(self, weighting=weighting, estimand="average")

    @property
    def _is_ordinary(self) -> bool:
        return self._weighting in LOGRANK

    @property
    def _is_schemper(self) -> bool:
        return isinstance(self.weighting, str) and bare(self.weighting) == "schemper"

    @property
    def _weighting(self) -> Weighting:
        return self._method.weighting

    @property
    def concordance_(self) -> pd.Series:
        """For ``"schemper"``, about the chance that a treated patient outlasts a control.

        It is 1 / (1 + ratio), among the pairs whose first event falls within follow-up.
        """
        if not self._is_schemper:
            raise AttributeError("Only the weighting 'schemper' gives a concordance.")
        estimate, lower, upper = cast(Effect, self._finding.effect).values
        chances = 1 / (1 + np.array([estimate, upper, lower]))
        return pd.Series(self._method.interval_columns(chances, "estimate"), name="concordance")

    def _model(self) -> CoxModel:
        return self._method.applied_to(self._study).model(self._study.sample)

    def _decision_cautions(self) -> list[Caution]:
        sample, method = self._study.sample, self._method
        is_close = self.rejected_ and abs(self.test_statistic) < _CLEAR_Z
        if not (sample.is_robust and is_close and sample.time.size <= _MANY_ROWS):
            return []
        error = jackknife_error(replace(method, ties="breslow").model, sample)
        z = self.test_statistic * self.summary["se(coef)"].iloc[0] / error
        p = normal_tail(np.array([abs(z)]), count_sides(method.alternative)).p[0]
        if p <= self.alpha:
            return []
        fact = (
            f"The decision rests on the robust variance: p is {report_p(self.p_value)}, but "
            f"{report_p(p) if math.isfinite(p) else 'not estimable'} by the jackknife, which "
            "refits the model without each patient or cluster. A few of them weigh much."
        )
        return [Caution(fact)]

    def _fit(self) -> None:
        table = self._study.sample.table
        weights = weigh(self._weighting, table)
        if weights.max() <= 0 or (table.variance.any() and not (weights * table.variance).any()):
            raise NoInformationError(
                Caution(
                    f"Every weight of {self._weighting} is zero or less at the event times that "
                    "compare the arms.",
                    "Choose a weighting that covers them.",
                )
            )
        self._multiplier = self._method.multiplier
        self._estimate()
        self._check_for_reversal(self._weighting)
        self.warnings_ += censoring_cautions(self._study)
        if self.margin is not None and self.rejected_ and not self._is_ordinary:
            self._check_against_ordinary()

    def _check_against_ordinary(self) -> None:
        """Weights that discount a period can hide harm in it, which non-inferiority rewards."""
        unweighted = method_of(unfitted(self, weighting="logrank")).applied_to(self._study)
        ordinary = unweighted.run_batch(self._study.sample, p_values=False)
        if not ordinary["rejected"][0]:
            fact = (
                f"The margin is met with {self._weighting} weights, but not by the ordinary Cox "
                f"ratio of {ordinary['estimate'][0]:.2f}. The weights may hide harm at the times "
                "that they discount."
            )
            remedy = "For the ordinary model, give the weighting 'logrank'."
            self.warnings_.append(Caution(fact, remedy))

    def _wald_p(self, z: Array) -> PValue:
        own = normal_tail(toward(z[:1], self.alternative), count_sides(self.alternative))
        return PValue.from_log(np.append(own.log_p, normal_tail(np.abs(z[1:]), 2).log_p))

    def _effect_at(self, times: Array) -> dict[Any, Array]:
        if self.estimand == "average":
            return super()._effect_at(times)
        sample, labels = self._study.sample, self._study.stratum_labels or [None]
        peak = largest_weight(weigh(self._weighting, sample.table), sample.table)[0]
        effects = {}
        for number, label in enumerate(labels):
            stratum = sample.patients(sample.strata[0] == number)
            if stratum.event.any():
                held = np.minimum(times, stratum.time[stratum.event].max())
                table = _with_rows_at(stratum, held).table
                (shares,) = weigh(self._weighting, table) / peak
                effect = shares[np.searchsorted(table.time[0], held)]
                effects[str(label) if isinstance(label, tuple) else label] = effect
        return effects

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """With competing events, the ratios that a reader needs beside Fine and Gray's."""
        return [Row(self._finding), *related_rows(self._study, self._method, self.ties)]

    def _notes(self) -> list[str]:
        weighting = self._weighting
        if self._is_ordinary:
            return []
        if self.estimand == "average":
            return [f"The hazard ratio is averaged over time with {weighting} weights."]
        return [f"The hazard ratio is that where {weighting} peaks, if the effect follows it."]

    def _facts(self) -> dict[str, str]:
        facts = {"weighting": str(self._weighting), "estimand": self.estimand}
        if self._is_schemper:
            facts["concordance"] = interval(self.concordance_, 3)
        if self._method.is_one_sided:
            facts["alternative"] = (
                f"{self._study.outcome.on(self.alternative)} with {self._study.treatment_name}"
            )
        return facts | super()._facts()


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
