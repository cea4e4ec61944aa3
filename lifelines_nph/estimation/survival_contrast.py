"""What restricted means and milestone survival have in common.

Both are the Kaplan-Meier mean of a function of the event time: ``min(T, τ)`` or ``T > τ``.
With strata, each arm's estimate averages the strata in proportion to their sizes.
"""

from abc import abstractmethod
from typing import get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import PMethod, Scale
from ..analysis import interval_columns
from ..distributions.p_values import PValue, count_sides, normal_quantile, normal_tail, toward
from ..distributions.scores import Scores
from ..exceptions import NoInformationError
from ..inference.permutable import Evidence, PermutableTest
from ..influence.covariates import adjusted
from ..influence.values import curve_influences, robust_covariance
from ..interfaces import (
    Capabilities,
    Contrast,
    Effect,
    InterimTheory,
    NormalTheory,
    Outcome,
    SummaryRow,
)
from ..reporting.page import Page
from ..samples.arrays import Array, at_or_before, divide, group_sums
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..settings import check_choice
from .curve_cautions import curve_cautions, in_strata
from .curve_means import ArmEstimates, curve_means
from .follow_up import FollowUp
from .margins import check_margin, margin_cautions, margin_hypothesis, null_value, with_margin

_FEW_EVENTS = 10
_ENOUGH_AT_HORIZON = 10


class SurvivalContrast(PermutableTest):
    """A summary of each arm's curve up to a horizon, compared by difference and ratio."""

    scale: Scale
    margin: float | None
    _horizon_name: str
    _why_empty = "each curve has either no events before it or no survivors"
    _benefit = 1  # the sign of a difference that means a longer time to event on treatment
    capabilities = Capabilities(
        randomised_covariates=True, robust=True, effect_size=True, p_methods=get_args(PMethod)
    )

    @property
    @abstractmethod
    def _name(self) -> str:
        """What is estimated."""

    @abstractmethod
    def _horizon(self, follow_up: FollowUp) -> Array:
        """Each trial's horizon."""

    @abstractmethod
    def _loss(self, time: Array, horizon: Array) -> Array:
        """What an event at `time` takes away; at time 0 that is everything."""

    @abstractmethod
    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        """The arms' lower and upper bounds."""

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("scale", self.scale, get_args(Scale))
        check_margin(self.margin, self.alternative, self.scale == "ratio")
        if self.margin is not None and self.p_method == "permutation":
            raise ValueError("Permutation tests that the arms are alike, so it takes no margin.")

    @property
    @override
    def label(self) -> str:
        return with_margin(self._name, self.margin)

    @property
    @override
    def horizon(self) -> float:
        horizon = getattr(self, self._horizon_name)
        return np.inf if isinstance(horizon, str) else horizon

    @property
    def _sought(self) -> int:
        """The sign of the effect that a one-sided test looks for."""
        return self._benefit if self.alternative == "longer" else -self._benefit

    @property
    @override
    def null_hypothesis(self) -> str:
        if self.margin is None:
            return "a ratio of 1" if self.scale == "ratio" else super().null_hypothesis
        return margin_hypothesis(f"a {self.scale}", self.margin, self._sought > 0)

    @property
    @override
    def null_hazard_ratio(self) -> float:
        return 1.0 if self.margin is None else np.nan

    @override
    def setting_cautions(self) -> list[str]:
        return margin_cautions(self.margin, self.scale == "ratio", self._sought)

    @override
    def unequal_arms_advice(self) -> str:
        return super().unequal_arms_advice() if self.margin is None else ""

    def _wide_margin(self, limit: float) -> list[str]:
        """Notice a margin on the difference that is as large as what is measured."""
        if self.scale == "ratio" or self.margin is None or abs(self.margin) < limit:
            return []
        return [
            f"margin={self.margin:g} is read as a difference, and is so wide that almost any "
            "treatment passes. Check its unit, or if it is a ratio, set scale='ratio'."
        ]

    @property
    def _is_plain_difference(self) -> bool:
        return self.scale == "difference" and self.margin is None

    def _tested(self, arms: ArmEstimates) -> tuple[Array, Array]:
        """The effect that decides, less its value under the null hypothesis, and its error."""
        effect, error = arms.log_ratio if self.scale == "ratio" else arms.difference
        return effect - null_value(self.margin, self.scale == "ratio"), np.nan_to_num(error)

    @property
    def _deciding_first(self) -> slice:
        """Orders a difference and a ratio, or puts them back."""
        return slice(None, None, -1 if self.scale == "ratio" else 1)

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if self.p_method == "corrected" and sample.covariates is None:
            raise ValueError(
                f"On {type(self).__name__}, p_method='corrected' allows only for adjusting for "
                "covariates. For small or unequal arms, use p_method='permutation'."
            )

    def _estimates_of(self, sample: Sample, follow_up: FollowUp, horizon: Array) -> ArmEstimates:
        """The estimates as the sample's design calls for: plain, adjusted, or robust."""
        arms, remaining = self._plain_estimates(sample.table, follow_up, horizon)
        if sample.covariates is None and not sample.is_robust:
            return arms
        influences = curve_influences(sample, np.array(remaining))
        scores = Scores(arms.estimate.T, arms.variance.T[:, None] * np.eye(2))
        if sample.is_robust:
            scores = Scores(scores.score, robust_covariance(sample, influences))
        else:
            scores = adjusted(sample, scores, influences, self.p_method == "corrected")
        return ArmEstimates(scores.score.T, scores.variance.T, scores.covariance[:, 0, 1])

    @override
    def as_contrast(self) -> Contrast | None:

        is_plain = self.p_method == "asymptotic" and self._is_plain_difference
        return self if np.isfinite(self.horizon) and is_plain else None

    def influences(self, sample: Sample) -> Array:
        """Each patient's part of control minus treatment."""
        follow_up = FollowUp(sample)
        remaining = self._plain_estimates(sample.table, follow_up, self._horizon(follow_up))[1]
        control, treated = curve_influences(sample, np.array(remaining))
        return self._benefit * (control - treated)[None]

    def _arm_estimates(self, table: RiskTable, follow_up: FollowUp, horizon: Array) -> ArmEstimates:
        return self._plain_estimates(table, follow_up, horizon)[0]

    def _plain_estimates(
        self, table: RiskTable, follow_up: FollowUp, horizon: Array
    ) -> tuple[ArmEstimates, list[Array]]:
        """The estimates without covariates or robust variances, as `curve_means` gives them."""
        return curve_means(self._loss, table, follow_up, horizon)

    def normal_theory(self) -> NormalTheory | None:
        """The effect is normal in large samples."""
        return self if self.p_method == "asymptotic" else None

    def normal_scores(self, sample: Sample) -> Scores:
        """The tested effect, negative where treatment lasts longer, and its variance."""
        follow_up = FollowUp(sample)
        arms = self._arm_estimates(sample.table, follow_up, self._horizon(follow_up)[:1])
        effect, error = self._tested(arms)
        return Scores(-self._benefit * np.nan_to_num(effect)[:, None], error[:, None, None] ** 2)

    @override
    def interim_theory(self) -> InterimTheory:
        self._refuse_permuted_looks()
        if not self._is_plain_difference:
            raise ValueError("Interim looks are not verified with a margin or scale='ratio'.")
        if self.p_method == "corrected":
            raise ValueError(
                "Interim looks take no covariates, so p_method='corrected' has no use here."
            )
        if np.isinf(horizon := self.horizon):
            raise ValueError(
                "A τ from the data grows from look to look, so the looks would estimate different "
                "things. Give tau as a number."
            )
        estimand = f"{type(self).__name__} from {getattr(self, 'start', 0):g} to {horizon:g}"
        return InterimTheory(estimand=estimand, horizon=horizon, scores=self._informed_scores)

    def _informed_scores(self, sample: Sample) -> Scores:
        """The difference times its information, which has independent increments; 0 if unknown."""
        follow_up = FollowUp(sample)
        horizon = self._horizon(follow_up)
        difference, error = self._arm_estimates(sample.table, follow_up, horizon).difference
        information = divide(at_or_before(horizon, follow_up.limit), error**2)
        return Scores(
            -self._benefit * (difference * information)[:, None], information[:, None, None]
        )

    def fixed_for(self, expected: Sample) -> NormalTheory:
        """Refuse a horizon that no patient of the planned trial can reach."""
        if (horizon := self._horizon(FollowUp(expected))[0]) > (end := expected.time.max()):
            raise NoInformationError(
                f"{self._horizon_name}={horizon:g} is past the follow-up of this trial, which "
                f"ends at time {end:.3g}."
            )
        return self

    def trusts_formula(self, expected: Sample) -> bool:
        """The formula needs some patients in every arm to be followed to the horizon."""
        horizon = self._horizon(FollowUp(expected))[0]
        cell = expected.strata * 2 + expected.treated
        left = group_sums(expected.counts * (expected.time >= horizon), cell, cell.max() + 1)
        return super().trusts_formula(expected) and left.min() >= _ENOUGH_AT_HORIZON

    def _signed_effect(self) -> float:
        return -self._benefit * self.test_statistic

    @override
    def effect(self) -> Effect:
        is_ratio = self.scale == "ratio"
        (coefficient,), (error,) = self._arms.log_ratio if is_ratio else self._arms.difference
        estimate, lower, upper = self.summary.loc[self.scale].iloc[:3]
        name = f"{self._name} {self.scale}"
        return Effect(name, estimate, lower, upper, coefficient, error, is_ratio, self._benefit)

    def _evidence(self, z: Array) -> Array:
        return toward(-self._benefit * z, self.alternative)

    def _evidence_in(self, trial: Sample) -> Evidence:
        # The horizon stays; a relabelled arm that ends before it has its curve held level.
        follow_up = FollowUp(trial)
        horizon = self._horizon(follow_up)

        def studentised(table: RiskTable) -> Array:
            arms = self._arm_estimates(table, follow_up, horizon)
            with np.errstate(divide="ignore", invalid="ignore"):
                z = np.column_stack([np.divide(*arms.difference), np.divide(*arms.log_ratio)])
            return self._evidence(np.where(np.isnan(z), z[:, :1], z)[:, self._deciding_first])

        return studentised

    def _normal_p(self, z: Array) -> PValue:
        return normal_tail(self._evidence(z), count_sides(self.alternative))

    def _p(self, z: Array) -> PValue:
        """The fitted p-values on the scale that decides and, if given, on the other."""
        if self.p_method != "permutation":
            return self._normal_p(z)
        p = self._permutation_p(self._null[:, : len(z)], self._evidence(z))
        return PValue(*(np.where(np.isnan(z), np.nan, part) for part in p))

    def _bounds(self, estimate: Array, error: Array) -> Array:
        return estimate + np.outer([-1, 1], normal_quantile(self.interval_alpha / 2) * error)

    def _fit(self) -> None:
        sample = self._study.sample
        follow_up = FollowUp(sample)
        horizon = self._horizon(follow_up)
        self._at = float(horizon[0])
        scope = " in every stratum" * (sample.stratum is not None)
        if self._at < 0:
            raise NoInformationError(f"tau='minimax-event' needs an event in each arm{scope}.")
        if not at_or_before(self._at, follow_up.limit[0]):
            ends = follow_up.known[0].min(axis=1)
            where = in_strata(self._study, ends.argmin()) * bool(np.isfinite(ends.min()))
            raise NoInformationError(
                f"{self._horizon_name}={self._at:g} is past the follow-up of an arm{where}. The "
                f"usable range, where both curves are known{scope}, is "
                f"(0, {follow_up.limit[0]:.13g}]."
            )
        self._arms = self._estimates_of(sample, follow_up, horizon)
        effect, error = self._tested(self._arms)
        if sample.covariates is not None:
            plain = self._tested(self._arm_estimates(sample.table, follow_up, horizon))[1]
            if plain.any():
                self._note_adjustment(error**2, plain**2)
        if error[0] == 0 and self._arms.difference[1].any():
            raise NoInformationError("An arm's estimate is 0, so there is no ratio to test.")
        if error[0] == 0:
            raise NoInformationError(
                f"There is nothing to compare at {self._horizon_name}={self._at:g}: "
                f"{self._why_empty}. Choose another time."
            )
        if self.p_method == "permutation":
            self._permute()
        self._conclude((effect / error)[0], self._p(effect / error))
        self.warnings_ += curve_cautions(self._study, follow_up, self._at, self._horizon_name)
        if not self.setting_cautions():
            self.warnings_ += self._wide_margin(self._arms.estimate[0, 0])
        n_events = sample.table.events[at_or_before(sample.table.time, self._at)].sum()
        if n_events < _FEW_EVENTS or not self._arms.variance.all():
            self.warnings_.append(
                f"Too few events or survivors at {self._horizon_name}={self._at:g} for the normal "
                "approximation, so the intervals"
                f"{' and p-values' * (self.p_method != 'permutation')} are rough."
            )

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        follow_up = FollowUp(sample)
        horizon = self._horizon(follow_up)
        arms = self._estimates_of(sample, follow_up, horizon)
        effect, error = self._tested(arms)
        z = divide(effect, error, np.nan)
        informative = (error > 0) & at_or_before(horizon, follow_up.limit)
        p = self._normal_p(z).p
        if self.p_method == "permutation":
            p = self._permute_each(
                sample, np.where(informative, self._evidence(z), np.nan), p_values
            )
        estimate = effect + null_value(self.margin, self.scale == "ratio")
        values = np.vstack([estimate, self._bounds(estimate, error)])
        estimate, lower, upper = np.exp(values) if self.scale == "ratio" else values
        return {
            "informative": informative,
            "test_statistic": z,
            "rejected": p <= self.alpha,
            **({"p": p} if p_values else {}),
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "ratio": np.exp(arms.log_ratio[0]),
            self._horizon_name: horizon,
        }

    @property
    def summary(self) -> pd.DataFrame:
        """Rows ``difference`` and ``ratio``, of treatment against control.

        Intervals are two-sided and from the normal approximation, whatever the alternative and the
        `p_method`. The ratio is tested on the log scale. With a `margin`, z and p test against it,
        and are given only on its scale.
        """
        estimate, error = np.hstack([self._arms.difference, self._arms.log_ratio])
        order = self._deciding_first
        z = divide(estimate, error, np.nan)[order]
        if self.margin is not None:
            z = np.array([self.test_statistic, np.nan])
        p = self._p(z)
        values = np.vstack([estimate, self._bounds(estimate, error)]).T
        values[1] = np.exp(values[1])
        columns = ["estimate", *interval_columns(self.interval_alpha)]
        table = pd.DataFrame(values, ["difference", "ratio"], columns)
        return table.assign(**{"z": z[order], "p": p.p[order], "-log2(p)": p.bits[order]})

    @property
    def arms_(self) -> pd.DataFrame:
        """Each arm's ``estimate``, ``se`` and interval."""
        estimate, error = self._arms.estimate[:, 0], np.sqrt(self._arms.variance[:, 0])
        return pd.DataFrame(
            np.vstack([estimate, error, self._arm_interval(estimate, error)]).T,
            pd.Index([self.control_, self.treatment_], name="arm"),
            ["estimate", "se", *interval_columns(self.interval_alpha)],
        )

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """Rows for the difference and the ratio, the one that decides first."""
        rows = {}
        for label, row in self.summary.iloc[self._deciding_first].iterrows():
            cells = self._interval_row(row.iloc[:3]) | SummaryRow(note=self._p_note())
            if self.margin is None or label == self.scale:
                cells |= SummaryRow(test_statistic=row["z"], p=row["p"])
            rows[f"{name} {label}"] = cells
        return rows

    @override
    def leaning(self) -> str:
        return self._favoured(-self._benefit * self.effect().coefficient, f"The {self.scale}")

    def _describe(self, page: Page) -> None:
        super()._describe(page)
        if not self._is_plain_difference:
            page.facts["tested"] = f"the {self.scale}, against {self.null_hypothesis}"
        page.tables["arms"] = self.arms_
        if not self._arms.estimate.all():
            page.remarks.append("An arm's estimate is 0, so there is no log ratio to test.")
        if self._study.sample.stratum is not None:
            page.remarks.append("Each arm's estimate averages the strata, weighted by their size.")
