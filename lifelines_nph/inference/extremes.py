"""The extremes of the running log-rank score, and their p-values."""

from dataclasses import dataclass

import numpy as np
from typing_extensions import override

from ..core.method import Method, Outcome
from ..distributions.brownian import combined_tail, discrete_shift, shifted, supremum_tail
from ..distributions.p_values import PValue, count_sides, side_of
from ..distributions.resampling import as_extreme, count_hits
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..utils.settings import draw_seed
from .score_process import ScoreProcess, score_process

EXTREMES: dict[tuple[str, Alternative], str] = {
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
EXTREME_NAMES = list(EXTREMES.values())
_MEANINGS = {name: meaning for meaning, name in EXTREMES.items()}
_CACHED_CELLS = 32_000


def _ends(running: Array) -> tuple[Array, Array, Array]:
    return running.min(axis=1, initial=0), running.max(axis=1, initial=0), running[:, -1]


def extreme_size(name: str, ends: tuple[Array, ...]) -> Array:
    """The size of a named statistic, from the lowest, highest and last running scores."""
    (lowest, highest, last), (emphasis, alternative) = ends, _MEANINGS[name]
    sizes = []  # the late process is `last` minus the early one
    if alternative != "shorter":
        sizes.append({"early": -lowest, "late": highest - last})
    if alternative != "longer":
        sizes.append({"early": highest, "late": last - lowest})
    parts = ["early", "late"] if emphasis == "combo" else [emphasis]
    return np.maximum.reduce([size[part] for size in sizes for part in parts])


def toward_longer(name: str) -> str:
    """The statistic with the same emphasis that looks for a longer time to event."""
    return EXTREMES[_MEANINGS[name][0], "longer"]


def closed_form_tail(name: str, level: Array) -> PValue:
    """The p-values of a named statistic, from its standardised and shifted size."""
    emphasis, alternative = _MEANINGS[name]
    tail = combined_tail if emphasis == "combo" else supremum_tail
    return tail(level, count_sides(alternative))


def _evidence(ends: tuple[Array, ...], names: list[str]) -> Array:
    return np.stack([extreme_size(name, ends) for name in names], axis=1)


def _signed(sizes: Array, names: list[str]) -> Array:
    """An infimum is reported as negative."""
    return sizes * [side_of(_MEANINGS[name][1]) or 1 for name in names] + 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ExtremeMethod(Method):
    """A test by one `extreme` of the running score, which a second one, `guard`, may veto."""

    extreme: str
    guard: str = ""
    n_resamples: int

    def closed_form(self, table: RiskTable, names: list[str]) -> tuple[Array, Array, Array]:
        """The named statistics, their standardised and shifted sizes, and each trial's shift."""
        excess, squares = map(table.across_strata, (table.excess, table.event_squares))
        observed = _evidence(_ends(np.cumsum(excess, axis=1)), names)
        shift = discrete_shift(np.maximum(squares, 0, out=squares))
        size = divide(observed, np.sqrt(squares.sum(axis=1, keepdims=True)))
        return _signed(observed, names), shifted(size, shift[:, None]), shift

    @override
    def with_unequal_arms(self, in_plan: bool) -> Caution:
        return Caution(
            "With unequal arms this test is liberal toward the smaller arm, and conservative "
            "toward the larger.",
            "MaxComboTest(p_method='corrected') keeps its level on both sides.",
        )

    @override
    def is_vetoed(self, sample: Sample) -> Array:
        if not self.guard:
            return super().is_vetoed(sample)
        return self.by_formula(sample.table, [self.guard])[1].p[:, 0] <= self.alpha

    def by_formula(self, table: RiskTable, names: list[str]) -> tuple[Array, PValue]:
        """The named statistics, and their p-values from the closed forms."""
        statistics, levels, _ = self.closed_form(table, names)
        tails = map(closed_form_tail, names, levels.T)
        return statistics, PValue.from_log(np.column_stack([tail.log_p for tail in tails]))

    def resample(
        self, process: ScoreProcess, names: list[str], seed: int, decide_at: float | None = None
    ) -> tuple[Array, PValue]:
        """The named statistics, and their p-values from null draws."""
        observed = _evidence(_ends(process.running), names)

        def hits_in_round(number: int, size: int, trials: Array) -> Array:
            hits, step = [], max(_CACHED_CELLS // size, 1)
            for part in np.split(trials, range(step, len(trials), step)):
                draws = _evidence(process.null.extremes(seed, number, size, part), names)
                hits.append(as_extreme(draws, observed[part, :, None]).sum(axis=2))
            return np.concatenate(hits)

        hits = count_hits(hits_in_round, observed.shape, self.n_resamples, decide_at)
        return _signed(observed, names), PValue.from_draws(hits, self.n_resamples)

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        names = [self.extreme, self.guard] if self.guard else [self.extreme]
        if self.p_method == "resampling":
            process, decide_at = score_process(sample), None if p_values else self.alpha
            statistics, (p, _, _) = self.resample(process, names, draw_seed(self.rng), decide_at)
            informative = process.informative
        else:
            table = sample.table
            statistics, (p, _, _) = self.by_formula(table, names)
            informative = table.variance.sum(axis=1) > 0
        rejected = (p[:, 0] <= self.alpha) & (p[:, 1:] > self.alpha).all(axis=1)
        outcome = {"informative": informative, "test_statistic": statistics[:, 0]}
        return outcome | {"rejected": rejected} | ({"p": p[:, 0]} if p_values else {})
