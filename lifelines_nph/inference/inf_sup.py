"""The infimum and supremum log-rank tests."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from ..core.configurable import unfitted
from ..core.finding import Direction, Finding
from ..core.support import IN_A_MODEL, RISK_SETS, TWO_ARM_TEST, Feature
from ..distributions.brownian import (
    shift_cautions,
)
from ..distributions.p_values import PValue, opposite, side_of
from ..distributions.resampling import DEFAULT_RESAMPLES
from ..reporting.text import report_p
from ..tables.study import Study
from ..utils.aliases import Alternative, Axes, Rng
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_choice, check_count, check_flag, draw_seed
from .approximation import few_events
from .base import HypothesisTest, event_counts, require_comparison
from .early_harm import reversal_warning
from .extremes import EXTREME_NAMES, EXTREMES, ExtremeMethod
from .score_process import plot_score_process, process_frame, score_process
from .weighted_scores import RUNNING_SCORE

Emphasis = Literal["combo", "early", "late"]
InfSupMethod = Literal["resampling", "asymptotic"]

_SMALL_SHARE = 0.36
_MOST_RESAMPLED_TIMES = 5_000
_DESCRIPTION = "The infimum and supremum tests take extremes of the running log-rank score."
_LOOKS_NEED_THE_FORMULA = Caution(
    "Interim bounds for the infimum and supremum tests build on their closed form, which takes no "
    "covariates.",
    "Without them, set p_method='asymptotic'; with them, use MaxComboTest and randomised=True.",
)
_NO_COVARIATES = Caution(
    "The closed forms of the infimum and supremum tests take no covariates.",
    "Use p_method='resampling', or with interim looks MaxComboTest and randomised=True.",
)


class InfSupLogrank(HypothesisTest):
    """Tests on the extremes of the running log-rank score.

    Let S(t) be observed minus expected events on treatment up to time t. The early statistics
    are the infimum and supremum of S(t), the late ones (``le-``) those of the score from t to
    the end, and the combined ones take the more extreme. Null draws multiply each event's term
    by a standard normal. `fit` takes `covariates`. `plot` draws S(t) against null draws.

    Parameters
    ----------
    emphasis : {"combo", "early", "late"}, default "combo"
        Which statistic gives the result. All nine are in `components_`.
    n_resamples : int, default 10,000
        The number of null draws. The smallest possible p is ``1 / (n_resamples + 1)``.
    rng : int or numpy.random.Generator, optional
        The source of the draws; seed 0 by default.
    p_method : {"resampling", "asymptotic"}, default "resampling"
        ``"resampling"`` is the published test. ``"asymptotic"`` uses closed forms for Brownian
        motion in place of draws: it is fast and has no smallest p, but takes no covariates.
    harm_guard : bool, default False
        In a one-sided test, reject only if the early statistic finds nothing in the opposite
        direction at the same `alpha`. This changes `rejected_`, not `p_value`.
    alternative, alpha
        As in `WeightedLogrankTest`.

    Attributes
    ----------
    test_statistic : float
        The chosen statistic, in events: negative for an infimum.
    p_value, p_error_ : float
        Its p-value, and that value's Monte Carlo standard error.
    rejected_ : bool
        Whether ``p_value <= alpha`` and the harm guard, if on, lets the claim stand.
    components_ : DataFrame
        ``test_statistic``, ``p`` and ``se(p)`` for each of the nine statistics.
    process_ : DataFrame
        By event time, the ``early`` score up to it and the ``late`` score after it.
    seed_ : int
        The seed that repeats the draws, if there are any.

    References
    ----------
    Boher et al. (2023), doi:10.1002/sim.9709.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> test = InfSupLogrank(alternative="longer").fit(load_rossi(), "week", "arrest", "fin")
    >>> test.summary.index[0], round(test.test_statistic, 2), round(test.p_value, 1)
    ('Combo-Inf', -10.43, 0.1)
    """

    emphasis: Emphasis
    n_resamples: int
    rng: Rng
    harm_guard: bool
    p_method: InfSupMethod
    _also_printed = ("components",)

    def __init__(
        self,
        emphasis: Emphasis = "combo",
        *,
        n_resamples: int = DEFAULT_RESAMPLES,
        rng: Rng = None,
        p_method: InfSupMethod = "resampling",
        harm_guard: bool = False,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("emphasis", self.emphasis, get_args(Emphasis))
        check_count("n_resamples", self.n_resamples)
        check_flag("harm_guard", self.harm_guard)
        check_choice("p_method", self.p_method, get_args(InfSupMethod))
        if not self._draws and (self.n_resamples, self.rng) != (DEFAULT_RESAMPLES, None):
            raise ValueError(
                "n_resamples and rng have no effect on an asymptotic p-value. Leave them out."
            )
        if self.harm_guard and self.alternative == "two-sided":
            raise ValueError(
                "harm_guard protects a one-sided claim of benefit. Set alternative='longer', "
                "or 'shorter' if the event is a good one."
            )

    @cached_property
    def _method(self) -> ExtremeMethod:
        guard = "Sup" if self.alternative == "longer" else "Inf"
        extreme = EXTREMES[self.emphasis, self.alternative]
        own = IN_A_MODEL if self._draws else Feature.LOOKS
        return ExtremeMethod(
            label=extreme,
            description=[_DESCRIPTION],
            extreme=extreme,
            statistic_name="O-E",
            null_distribution="extreme of the running score",
            is_signed=False,
            supports=RISK_SETS | Feature.SWITCHING | TWO_ARM_TEST | Feature.SIMULATION | own,
            refusals={Feature.LOOKS: _LOOKS_NEED_THE_FORMULA, IN_A_MODEL: _NO_COVARIATES},
            follows=[RUNNING_SCORE],
            p_methods=get_args(InfSupMethod),
            guard=guard if self.harm_guard else "",
            **self._shared_settings(),
        )

    @property
    def _draws(self) -> bool:
        return self.p_method == "resampling"

    def _suited_to(self, study: Study) -> Self:
        """The closed form, where draws would be slow and add nothing."""
        is_large = len(study.sample.table.event_times()) > _MOST_RESAMPLED_TIMES
        if is_large and not study.covariate_names:
            return unfitted(self, p_method="asymptotic", rng=None)
        return self

    @property
    def counts_(self) -> pd.DataFrame:
        """Each arm's ``observed`` and ``expected`` events, without any covariates."""
        return event_counts(self._study)

    def _fit(self) -> None:
        study = self._study
        require_comparison(study.sample.table)
        process = score_process(study.sample)
        if process.null_model is not None:
            process.null_model.require_finite([study.group_name, *study.covariate_names])
        if not process.informative[0]:
            raise NoInformationError(
                "The covariates are collinear with the arm, so there is nothing left to compare."
            )
        self.warnings_ += few_events(self, self._study)
        if self._draws:
            self.seed_ = draw_seed(self.rng)
            (statistics,), p = self._method.resample(process, EXTREME_NAMES, self.seed_)
        else:
            (statistics,), p = self._method.by_formula(study.sample.table, EXTREME_NAMES)
            (shift,) = self._method.closed_form(study.sample.table, ["Inf"])[2]
            self.warnings_ += shift_cautions(shift)
        p = PValue(*(array[0] for array in p))
        columns = {"test_statistic": statistics, "p": p.p, "se(p)": p.error}
        self.components_ = pd.DataFrame(columns, index=pd.Index(EXTREME_NAMES, name="statistic"))
        self.process_ = process_frame(study.sample.table.event_times(), early=process.running[0])
        self.process_["late"] = process.running[0, -1] - self.process_["early"]
        place = EXTREME_NAMES.index(self._method.extreme)
        self._keep(statistics[place], p, place)
        if self._finds_harm:
            self.rejected_ = False
        if self.rejected_ and self.emphasis != "early":
            side = side_of(self.alternative) or self._balance("late")
            self.warnings_ += reversal_warning(study, self.alternative, side)
        if self._draws and self.alpha < 1 / (self.n_resamples + 1):
            self.warnings_.append(
                Caution(
                    f"With {self.n_resamples} draws, p cannot be as low as alpha.",
                    "Raise n_resamples.",
                )
            )

    def _conclude(self) -> Finding:
        larger = Direction.of(self._balance(self.emphasis), "the larger swing of the running score")
        found = replace(
            super()._conclude(),
            veto="early harm" if self._finds_harm else "",
            direction=larger.beside(side_of(self.alternative) if self.rejected_ else 0),
            notes=self._notes(),
        )
        other_side = EXTREMES[self.emphasis, opposite(self.alternative)]
        return found.with_opposite_p(float(self.components_.loc[other_side, "p"]))

    @property
    def _finds_harm(self) -> bool:
        return self.harm_guard and self.components_.loc[self._method.guard, "p"] <= self.alpha

    def _facts(self) -> dict[str, str]:
        source = "asymptotic"
        if self._draws:
            source = (
                f"{self.n_resamples} multiplier draws, seed {self.seed_} "
                f"(Monte Carlo error {self.p_error_:.1e})"
            )
        return super()._facts() | {"p-value method": source}

    def _balance(self, emphasis: str) -> float:
        """Negative where the infimum is larger in size than the supremum."""
        pair = [EXTREMES[emphasis, "longer"], EXTREMES[emphasis, "shorter"]]
        return self.components_.loc[pair, "test_statistic"].sum()

    def _decision_cautions(self) -> list[Caution]:
        if not self.rejected_ or self.p_value <= self.alpha / 5:
            return []
        side = side_of(self.alternative) or self._balance(self.emphasis)
        sizes = np.bincount(self._study.sample.treated[0], self._study.sample.patient_counts[0])
        if sizes[int(side < 0)] >= _SMALL_SHARE * sizes.sum():
            return []
        return [
            Caution(
                "This test is liberal toward the smaller arm, which it favours here by a narrow "
                "margin.",
                "Check the finding with MaxComboTest(p_method='corrected').",
            )
        ]

    def _notes(self) -> list[str]:
        notes = [] if self._draws else ["The p-value is from the closed form, without resampling."]
        if self._draws and self.p_value <= 1 / (self.n_resamples + 1):
            notes.append("No draw was as extreme, so p is the least these draws can show.")
        if self.harm_guard:
            guard_p = self.components_.loc[self._method.guard, "p"]
            finding = "finds early harm, so no benefit is claimed"
            notes.append(
                f"Harm guard: the opposite test ({report_p.phrase(guard_p)}) "
                f"{finding if self._finds_harm else 'finds no early harm'}."
            )
        return notes

    def _plot(self, ax: Axes | None) -> Axes:
        return plot_score_process(ax, self._study, getattr(self, "seed_", 0), self._headline)
