"""The settings and steps that all tests with a permutation p-value share."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from typing_extensions import override

from ..aliases import PMethod, Rng
from ..analysis import Analysis
from ..distributions.p_values import PValue
from ..distributions.resampling import DEFAULT_RESAMPLES, as_extreme
from ..influence.covariates import adjustment_cautions, imbalance_remark
from ..interfaces import Capabilities
from ..reporting.page import Page
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..settings import check_choice, check_count, check_rng, draw_seed
from .base import HypothesisTest
from .permutation import Permutations, permutation_p

Evidence = Callable[[RiskTable], Array]


class PermutableTest(HypothesisTest):
    """A test whose p-value comes from a formula, or from relabelling the arms."""

    p_method: PMethod
    n_resamples: int | None
    rng: Rng
    capabilities = Capabilities(p_methods=("asymptotic", "permutation"))

    @abstractmethod
    def _evidence_in(self, trial: Sample) -> Evidence:
        """For one trial, the statistics of its relabelled tables; the first decides."""

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("p_method", self.p_method, self.capabilities.p_methods)
        check_rng(self.rng)
        if self.n_resamples is not None:
            check_count("n_resamples", self.n_resamples)
        if self.p_method != "permutation" and (self.n_resamples, self.rng) != (None, None):
            raise ValueError(
                "n_resamples and rng have no effect on an asymptotic p-value. "
                "Leave them out, or set p_method='permutation'."
            )

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if self.p_method == "permutation":
            sample.require_one_row_each("Permutation")
        if sample.is_robust and self.p_method != "asymptotic":
            raise ValueError(
                f"p_method={self.p_method!r} is not verified with sampling weights or clusters. "
                "Leave it out."
            )

    @override
    def can_adjust(self, randomised: bool) -> bool:
        return super().can_adjust(randomised) and self.p_method != "permutation"

    def _note_adjustment(self, adjusted: Array, plain: Array) -> None:
        """Check an adjustment for covariates, given the variances with and without it."""
        self.warnings_ += adjustment_cautions(self._study, adjusted, self.p_method == "corrected")
        self.variance_saved_ = float(1 - np.mean(adjusted[plain > 0] / plain[plain > 0]))

    def power_guide(self) -> Analysis | None:
        """A permutation test has about the power of its asymptotic form."""
        if self.p_method != "asymptotic" and not self.normal_theory():
            return self.unfitted(p_method="asymptotic", n_resamples=None, rng=None).power_guide()
        return super().power_guide()

    @override
    def unequal_arms_advice(self) -> str:
        if self.p_method != "asymptotic":
            return ""
        offers_correction = not self.capabilities.effect_size
        return unequal_arms_remedy("corrected" if offers_correction else "permutation")

    def _refuse_permuted_looks(self) -> None:
        if self.p_method == "permutation":
            raise ValueError(
                "Interim bounds come from the joint normal distribution of the looks, so a "
                "permutation p-value has no place in them. Leave p_method out."
            )

    @override
    def has_few_events(self, table: RiskTable) -> Array:
        return super().has_few_events(table) & (self.p_method != "permutation")

    def _permutations(self, trial: Sample, seed: int) -> Permutations:
        n_resamples = self.n_resamples or DEFAULT_RESAMPLES
        return Permutations(trial, self._evidence_in(trial), n_resamples, seed)

    def _permute(self) -> None:
        """Keep the fitted trial's null distribution."""
        self.seed_ = draw_seed(self.rng)
        permutations = self._permutations(self._study.sample, self.seed_)
        self._null, self._is_enumerated = permutations.null_distribution(), permutations.is_exact

    def _permutation_p(self, null: Array, observed: Array) -> PValue:
        return permutation_p(as_extreme(null, observed).sum(axis=0), len(null), self._is_enumerated)

    def _permutation_critical_value(self) -> float:
        null = np.sort(self._null[:, 0])[::-1]
        hits = np.arange(len(null) + 1)
        too_many = permutation_p(hits, len(null), self._is_enumerated).p > self.alpha
        return float(np.append(np.inf, null)[np.argmax(too_many)])

    def _permute_each(self, sample: Sample, evidence: Array, p_values: bool) -> Array:
        """A batch's p-values, NaN without evidence; unless `p_values`, only right about alpha."""
        p = np.full(len(evidence), np.nan)
        for trial in np.flatnonzero(~np.isnan(evidence)).tolist():
            permutations = self._permutations(sample.trial(trial), draw_seed(self.rng))
            p[trial] = permutations.p_value(evidence[trial], None if p_values else self.alpha)
        return p

    def _p_source(self) -> str:
        if self.p_method != "permutation":
            error = f" (integration error {self.p_error_:.1e})" if self.p_error_ else ""
            return f"asymptotic{', corrected' * (self.p_method == 'corrected')}{error}"
        if self._is_enumerated:
            return f"exact, over all {len(self._null)} permutations"
        return (
            f"{len(self._null)} permutations, seed {self.seed_} "
            f"(Monte Carlo error {self.p_error_:.1e})"
        )

    def _describe(self, page: Page) -> None:
        super()._describe(page)
        page.facts["p-value"] = self._p_source()
        if self._study.covariate_names:
            page.facts["variance saved"] = f"{self.variance_saved_:.1%}, by the covariates"
            page.remarks += imbalance_remark(self._study)

    def _p_note(self) -> str:
        """What a table of several analyses says of a p-value that is not the usual one."""
        notes = {
            "corrected": "The p-value is corrected.",
            "permutation": "The p-value is by permutation.",
        }
        sentences = [notes.get(self.p_method, "")]
        if self._study.covariate_names:
            sentences.append(f"Covariates save {self.variance_saved_:.0%} of the variance.")
            sentences += imbalance_remark(self._study)
        return " ".join(filter(None, sentences))


def unequal_arms_remedy(p_method: PMethod) -> str:
    """Say that a test is liberal with unequal arms, and what to use."""
    return (
        "With unequal arms the plain test is liberal: it finds for the larger arm more often than "
        f"its level allows. Use p_method={p_method!r} to keep the level."
    )
