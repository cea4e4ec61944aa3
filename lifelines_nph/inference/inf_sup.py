"""The infimum and supremum log-rank tests."""

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import Alternative, Rng
from ..distributions.brownian import (
    combined_tail,
    discrete_shift,
    shift_cautions,
    shifted,
    supremum_tail,
)
from ..distributions.p_values import PValue, count_sides, side_of
from ..distributions.resampling import DEFAULT_RESAMPLES, as_extreme, count_hits
from ..exceptions import NoInformationError
from ..interfaces import Capabilities, InterimTheory, Outcome, SummaryRow
from ..reporting.document import printed_p
from ..reporting.page import Page
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..settings import check_choice, check_count, check_flag, check_rng, draw_seed
from .base import HypothesisTest, require_comparison
from .early_harm import reversal_warning
from .score_process import ScoreProcess, plot_score_process, process_frame, score_process

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Emphasis = Literal["combo", "early", "late"]
InfSupMethod = Literal["resampling", "asymptotic"]

_STATISTICS: dict[tuple[str, Alternative], str] = {
    ("early", "longer"): "Inf",
    ("early", "shorter"): "Sup",
    ("late", "longer"): "le-Inf",
    ("late", "shorter"): "le-Sup",
    ("combo", "longer"): "Combo-Inf",
    ("combo", "shorter"): "Combo-Sup",
    ("early", "two-sided"): "|Sup|",
    ("late", "two-sided"): "le-|Sup|",
    ("combo", "two-sided"): "Combo-|Sup|",
}
_NAMES = list(_STATISTICS.values())
_SIGNS = np.array([side_of(alternative) or 1 for _, alternative in _STATISTICS])
_SMALL_SHARE = 0.36
_CACHED_CELLS = 32_000


def _ends(running: Array) -> tuple[Array, Array, Array]:
    return running.min(axis=1, initial=0), running.max(axis=1, initial=0), running[:, -1]


def extreme_size(name: str, ends: tuple[Array, ...]) -> Array:
    """The size of a named statistic, from the lowest, highest and last running scores."""
    return _evidence(ends, [_NAMES.index(name)])[:, 0]


def closed_form_tail(name: str, level: Array) -> PValue:
    """The p-values of a named statistic, from its standardised and shifted size."""
    emphasis, alternative = list(_STATISTICS)[_NAMES.index(name)]
    tail = combined_tail if emphasis == "combo" else supremum_tail
    return tail(level, count_sides(alternative))


def _evidence(ends: tuple[Array, ...], wanted: list[int]) -> Array:
    """The sizes of the wanted statistics; the late process is ``last`` minus the early one."""
    lowest, highest, last = ends
    sizes = {
        ("early", "longer"): -lowest,
        ("early", "shorter"): highest,
        ("late", "longer"): highest - last,
        ("late", "shorter"): last - lowest,
    }
    chosen = [list(_STATISTICS)[index] for index in wanted]
    return np.stack(
        [
            np.maximum.reduce(
                [
                    size
                    for (part, side), size in sizes.items()
                    if emphasis in (part, "combo") and alternative in (side, "two-sided")
                ]
            )
            for emphasis, alternative in chosen
        ],
        axis=1,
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
    capabilities = Capabilities(covariates=True, p_methods=get_args(InfSupMethod))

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
        check_rng(self.rng)
        check_flag("harm_guard", self.harm_guard)
        check_choice("p_method", self.p_method, self.capabilities.p_methods)
        if not self._draws and (self.n_resamples, self.rng) != (DEFAULT_RESAMPLES, None):
            raise ValueError(
                "n_resamples and rng have no effect on an asymptotic p-value. Leave them out."
            )
        if self.harm_guard and not self.is_one_sided:
            raise ValueError(
                "harm_guard protects a one-sided claim of benefit. Set alternative='longer', "
                "or 'shorter' if the event is a good one."
            )

    @property
    @override
    def label(self) -> str:
        return _STATISTICS[self.emphasis, self.alternative]

    @property
    @override
    def statistic_name(self) -> str:
        return "events"

    @property
    def _guard(self) -> str:
        return "Sup" if self.alternative == "longer" else "Inf"

    @property
    def _draws(self) -> bool:
        return self.p_method == "resampling"

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if sample.covariates is not None and not self._draws:
            raise ValueError("The closed forms take no covariates. Use p_method='resampling'.")

    @override
    def unequal_arms_advice(self) -> str:
        return (
            "With unequal arms this test is liberal toward the smaller arm, and conservative "
            "toward the larger. MaxComboTest(p_method='corrected') keeps its level on both sides."
        )

    def _closed_form(self, table: RiskTable, names: list[str]) -> tuple[Array, Array, Array]:
        """The named statistics, their standardised and shifted sizes, and each trial's shift."""
        wanted = [_NAMES.index(name) for name in names]
        excess, squares = map(table.across_strata, (table.excess, table.event_squares))
        observed = _evidence(_ends(np.cumsum(excess, axis=1)), wanted)
        shift = discrete_shift(np.maximum(squares, 0, out=squares))
        size = divide(observed, np.sqrt(squares.sum(axis=1, keepdims=True)))
        return observed * _SIGNS[wanted] + 0.0, shifted(size, shift[:, None]), shift

    @override
    def interim_theory(self) -> InterimTheory:
        if self._draws:
            raise ValueError(
                "Interim bounds for InfSupLogrank build on its closed form. "
                "Set p_method='asymptotic'."
            )
        return InterimTheory(extreme=self.label, evidence=self._look_evidence)

    def _look_evidence(self, sample: Sample) -> Array:
        """The standardised and shifted size; its negative where the harm guard forbids a claim."""
        if not self.harm_guard:
            return self._closed_form(sample.table, [self.label])[1][:, 0]
        level, guard = self._closed_form(sample.table, [self.label, self._guard])[1].T
        return np.where(closed_form_tail(self._guard, guard).p <= self.alpha, -level, level)

    def _by_formula(self, table: RiskTable, names: list[str]) -> tuple[Array, PValue]:
        statistics, levels, _ = self._closed_form(table, names)
        tails = map(closed_form_tail, names, levels.T)
        return statistics, PValue.from_log(np.column_stack([tail.log_p for tail in tails]))

    def _resample(
        self, process: ScoreProcess, names: list[str], seed: int, decide_at: float | None = None
    ) -> tuple[Array, PValue]:
        wanted = [_NAMES.index(name) for name in names]
        observed = _evidence(_ends(process.running), wanted)

        def hits_in_round(number: int, size: int, trials: Array) -> Array:
            hits, step = [], max(_CACHED_CELLS // size, 1)
            for part in np.split(trials, range(step, len(trials), step)):
                draws = _evidence(process.null.extremes(seed, number, size, part), wanted)
                hits.append(as_extreme(draws, observed[part, :, None]).sum(axis=2))
            return np.concatenate(hits)

        hits = count_hits(hits_in_round, observed.shape, self.n_resamples, decide_at)
        return observed * _SIGNS[wanted] + 0.0, PValue.from_draws(hits, self.n_resamples)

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
        self._check_enough_events()
        if self._draws:
            self.seed_ = draw_seed(self.rng)
            (statistics,), p = self._resample(process, _NAMES, self.seed_)
        else:
            (statistics,), p = self._by_formula(study.sample.table, _NAMES)
            self.warnings_ += shift_cautions(self._closed_form(study.sample.table, ["Inf"])[2][0])
        p = PValue(*(array[0] for array in p))
        columns = {"test_statistic": statistics, "p": p.p, "se(p)": p.error}
        self.components_ = pd.DataFrame(columns, index=pd.Index(_NAMES, name="statistic"))
        self.process_ = process_frame(study.sample.table.event_times(), early=process.running[0])
        self.process_["late"] = process.running[0, -1] - self.process_["early"]
        self._conclude(statistics[_NAMES.index(self.label)], p, _NAMES.index(self.label))
        if self.harm_guard and self.components_.loc[self._guard, "p"] <= self.alpha:
            self.rejected_ = False
        if self.rejected_ and self.emphasis != "early":
            side = side_of(self.alternative) or self._balance("late")
            self.warnings_ += reversal_warning(study, side)
        if self.rejected_ and self.p_value > self.alpha / 5:
            self._check_favoured_arm()
        if self._draws and self.alpha < 1 / (self.n_resamples + 1):
            self.warnings_.append(
                f"With {self.n_resamples} draws, p cannot be as low as alpha. Raise n_resamples."
            )

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        names = [self.label, self._guard] if self.harm_guard else [self.label]
        if self._draws:
            process, decide_at = score_process(sample), None if p_values else self.alpha
            statistics, (p, _, _) = self._resample(process, names, draw_seed(self.rng), decide_at)
            informative = process.informative
        else:
            table = sample.table
            statistics, (p, _, _) = self._by_formula(table, names)
            informative = table.variance.sum(axis=1) > 0
        rejected = (p[:, 0] <= self.alpha) & (p[:, 1:] > self.alpha).all(axis=1)
        outcome = {"informative": informative, "test_statistic": statistics[:, 0]}
        return outcome | {"rejected": rejected} | ({"p": p[:, 0]} if p_values else {})

    def _describe(self, page: Page) -> None:
        super()._describe(page)
        page.facts["p-value"] = "asymptotic"
        if self._draws:
            page.facts["p-value"] = (
                f"{self.n_resamples} multiplier draws, seed {self.seed_} "
                f"(Monte Carlo error {self.p_error_:.1e})"
            )
        page.tables["components"] = self.components_
        page.remarks += self._cautions_on_p()

    def _signed_effect(self) -> float:
        return self._balance(self.emphasis)

    def _balance(self, emphasis: str) -> float:
        """Negative where the infimum is larger in size than the supremum."""
        pair = [_STATISTICS[emphasis, "longer"], _STATISTICS[emphasis, "shorter"]]
        return self.components_.loc[pair, "test_statistic"].sum()

    @override
    def leaning(self) -> str:
        pair = [_STATISTICS[self.emphasis, "longer"], _STATISTICS[self.emphasis, "shorter"]]
        return self._favoured(self._balance(self.emphasis), f"The larger of {' and '.join(pair)}")

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """One row, whose note names the statistic."""
        note = " ".join([f"The statistic is {self.label}.", *self._cautions_on_p()])
        return {name: super().table_rows(name)[name] | SummaryRow(note=note)}

    def _check_favoured_arm(self) -> None:
        side = side_of(self.alternative) or self._balance(self.emphasis)
        sizes = np.bincount(self._study.sample.treated[0], self._study.sample.patient_counts[0])
        if sizes[int(side < 0)] < _SMALL_SHARE * sizes.sum():
            self.warnings_.append(
                "This test is liberal toward the smaller arm, which it favours here by a narrow "
                "margin. Check the finding with MaxComboTest(p_method='corrected')."
            )

    def _cautions_on_p(self) -> list[str]:
        remarks = []
        if not self._draws:
            remarks.append("The p-value is from the closed form, without resampling.")
        elif self.p_value <= 1 / (self.n_resamples + 1):
            remarks.append("No draw was as extreme, so p is the least these draws can show.")
        if self.harm_guard:
            guard_p = self.components_.loc[self._guard, "p"]
            finding = "finds early harm, so no benefit is claimed"
            remarks.append(
                f"Harm guard: {self._guard} ({printed_p(guard_p)}) "
                f"{finding if guard_p <= self.alpha else 'finds no early harm'}."
            )
        return remarks

    def _plot(self, ax: "Axes | None") -> "Axes":
        return plot_score_process(ax, self._study, getattr(self, "seed_", 0), self._headline)
