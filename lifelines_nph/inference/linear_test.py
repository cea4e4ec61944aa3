"""The settings and steps that the tests of a linear form share."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np

from ..core.analysis import Analysis, method_of
from ..core.configurable import unfitted
from ..core.finding import Finding
from ..distributions.p_values import PValue
from ..distributions.resampling import as_extreme
from ..linear.covariates import adjustment_cautions
from ..samples.arrays import Array
from ..utils.aliases import PMethod, Rng, ScorePMethod
from ..utils.cautions import Caution
from ..utils.settings import check_choice, check_count, draw_seed
from .approximation import corrected_form_of, decided_otherwise, events_by_arm
from .base import HypothesisTest
from .linear_method import LinearMethod
from .permutation import permutation_p

_MANY_EVENTS = 5_000
_P_NOTES = {
    "corrected": "The p-value is corrected for small or unequal arms.",
    "permutation": "The p-value is by permutation.",
    "saddlepoint": "The p-value is the saddlepoint approximation to that of permutation.",
}


class LinearTest(HypothesisTest):
    """A test of a linear form, whose p-value comes from a formula or from relabelling the arms."""

    p_method: ScorePMethod
    n_resamples: int | None
    rng: Rng
    _p_methods = get_args(PMethod)

    @cached_property
    @abstractmethod
    def _method(self) -> LinearMethod: ...

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("p_method", self.p_method, self._p_methods)
        if self.n_resamples is not None:
            check_count("n_resamples", self.n_resamples)
        if self.p_method != "permutation" and (self.n_resamples, self.rng) != (None, None):
            raise ValueError(
                "n_resamples and rng have no effect on an asymptotic p-value. "
                "Leave them out, or set p_method='permutation'."
            )

    def _stand_in(self) -> Analysis | None:
        if self.p_method == "asymptotic":
            return None
        return unfitted(self, p_method="asymptotic", n_resamples=None, rng=None)

    def _note_adjustment(self, adjusted: Array, plain: Array) -> None:
        """Check an adjustment for covariates, given the variances with and without it."""
        if plain.any():
            self.warnings_ += adjustment_cautions(self._study, adjusted)
            self.variance_saved_ = float(1 - np.mean(adjusted[plain > 0] / plain[plain > 0]))

    def _is_beyond_doubt(self) -> bool:
        """Whether the corrected test is sure to decide alike, so that it need not be run."""
        is_clear = not self.alpha / 5 < self.p_value < 5 * self.alpha
        return (
            is_clear
            and events_by_arm(self._study.sample).min() > _MANY_EVENTS
            and self._study.sample.weight is None
        )

    def _decision_cautions(self) -> list[Caution]:
        if self._is_beyond_doubt() or not (corrected := corrected_form_of(self, self._study)):
            return []
        method, sample = method_of(corrected), self._study.sample
        outcome = method.run_batch(sample, p_values=False)
        if outcome["rejected"][0] == self.rejected_ or not outcome["informative"][0]:
            return []
        return [decided_otherwise(self.p_value, method.run_batch(sample, p_values=True)["p"][0])]

    def _permute(self) -> None:
        """Keep the fitted trial's null distribution."""
        self.seed_ = draw_seed(self.rng)
        permutations = self._method.permutations(self._study.sample, self.seed_)
        self._null, self._is_enumerated = permutations.null_distribution(), permutations.is_exact

    def _permutation_p(self, null: Array, observed: Array) -> PValue:
        return permutation_p(as_extreme(null, observed).sum(axis=0), len(null), self._is_enumerated)

    def _permutation_critical_value(self) -> float:
        null = np.sort(self._null[:, 0])[::-1]
        hits = np.arange(len(null) + 1)
        too_many = permutation_p(hits, len(null), self._is_enumerated).p > self.alpha
        return float(np.append(np.inf, null)[np.argmax(too_many)])

    def _conclude(self) -> Finding:
        notes = [_P_NOTES[self.p_method]] if self.p_method in _P_NOTES else []
        if self._study.covariate_names:
            notes.append(f"Covariates save {self.variance_saved_:z.1%} of the variance.")
        return replace(super()._conclude(), notes=notes)

    def _p_source(self) -> str:
        if self.p_method != "permutation":
            source = "asymptotic, corrected" if self.p_method == "corrected" else self.p_method
            return f"{source} (integration error {self.p_error_:.1e})" if self.p_error_ else source
        if self._is_enumerated:
            return f"exact, over all {len(self._null)} permutations"
        return (
            f"{len(self._null)} permutations, seed {self.seed_} "
            f"(Monte Carlo error {self.p_error_:.1e})"
        )

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {"p-value method": self._p_source()}
