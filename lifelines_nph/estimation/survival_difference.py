"""The difference of two survival curves, with a band that covers all of it at once."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.finding import Direction, Finding
from ..core.method import Method
from ..core.support import RISK_SETS, TWO_ARM_TEST, Feature
from ..curves.robust_curve import robust_curve
from ..distributions.p_values import PValue
from ..distributions.resampling import DEFAULT_RESAMPLES, as_extreme
from ..inference.base import HypothesisTest
from ..linear.form import wald_limits
from ..reporting import plots
from ..reporting.text import percent
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import Alternative, Axes, Rng
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_count, draw_seed, stream

_ENOUGH = 10  # events before the window, and patients at risk at its end, in each arm
_CELLS_AT_ONCE = 1_000_000
_PLAIN_CURVES_ONLY = Caution(
    "The band for the difference in survival is not verified with strata, delayed entry or "
    "clusters.",
    "Use MilestoneSurvival.",
)

_Walks = Callable[[np.random.Generator, int], Array]  # errors of log survival: draws, arms, times


class SurvivalDifference(HypothesisTest):
    """Treatment's Kaplan-Meier curve minus control's, with a simultaneous band.

    Pointwise intervals all hold together far less often than their level says. This band, Parzen,
    Wei and Ying's, covers the whole difference over its window, so wherever it leaves out 0 the
    arms differ. It takes sampling weights, but no strata, delayed entry or clusters. `plot` draws
    it.

    Parameters
    ----------
    n_resamples : int, default 10,000
        The number of null draws.
    rng : int or numpy.random.Generator, optional
        The source of the draws; seed 0 by default.
    alpha : float, default 0.05
        The level of the test that the curves are the same.
    confidence_level : float, optional
        The level of the band; ``1 - alpha`` by default.

    Attributes
    ----------
    band_ : DataFrame
        By time, from the window's start and at each event in it: the ``estimate``, the limits of
        the band, and the pointwise ``se``.
    window_ : (float, float)
        From when both arms have had ten events, to the last time at which both have ten at risk.
        With sampling weights these are effective numbers, (Σw)² / Σw².
    critical_value_ : float
        The band's half-width, in standard errors.
    test_statistic, p_value, rejected_
        The largest difference in standard errors, and its test.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> result = SurvivalDifference().fit(load_gbsg2(), "time", "cens", "horTh")
    >>> result.window_, round(result.critical_value_, 1)
    ((286.0, 2286.0), 3.0)
    """

    n_resamples: int
    rng: Rng
    alternative: Alternative = "two-sided"

    def __init__(
        self,
        *,
        n_resamples: int = DEFAULT_RESAMPLES,
        rng: Rng = None,
        alpha: float = 0.05,
        confidence_level: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        least = math.ceil(1 / min(self.alpha, self._method.interval_alpha))
        check_count("n_resamples", self.n_resamples, least)

    @cached_property
    def _method(self) -> Method:
        return Method(
            label="Survival difference",
            description=["The difference in survival is tested over time by a simultaneous band."],
            supports=TWO_ARM_TEST | Feature.WEIGHTS,
            refusals={RISK_SETS | Feature.CLUSTERS: _PLAIN_CURVES_ONLY},
            is_signed=False,
            statistic_name="max |z|",
            follows_alternative=False,
            **self._shared_settings(),
        )

    def _find_window(self, table: RiskTable, survival: Array) -> tuple[float, float]:
        (time,), starts, ends = table.time, [], []
        for arm in self._study.arms.values():
            order = np.argsort(arm.time[0])
            starts.append(_once_enough(arm, order[arm.event[0, order]]).min(initial=np.inf))
            ends.append(_once_enough(arm, order[::-1]).max(initial=-1))
        start = max(starts)
        observed = self._study.sample.time
        extinct = time[(survival == 0).any(axis=0)].min(initial=np.inf)
        end = observed[(observed <= min(ends)) & (observed < extinct)].max(initial=-1)
        if start > end:
            weighted = ", allowing for uneven weights" if self._study.sample.is_weighted else ""
            raise NoInformationError(
                f"There is no window for the band: it needs a time by which each arm has had "
                f"{_ENOUGH} events and still has {_ENOUGH} at risk{weighted}."
            )
        return float(start), float(end)

    def _fit(self) -> None:
        table = self._study.sample.table
        survival = np.vstack([table.arm_survival(arm)[1] for arm in (False, True)])
        self.window_ = start, end = self._find_window(table, survival)
        inside = (table.time[0] >= start) & (table.time[0] <= end)
        errors = self._weighted_errors if self._study.sample.is_weighted else self._plain_errors
        totals, walks = errors(inside)
        survival = survival[:, inside]
        difference, error = survival[1] - survival[0], np.sqrt((survival**2 * totals).sum(axis=0))
        self.seed_ = draw_seed(self.rng)
        null = self._largest_draws(survival / error, walks)
        n_beyond = int(self._method.interval_alpha * (len(null) + 1) + 1e-9)
        self.critical_value_ = float(np.sort(null)[-n_beyond])
        band = wald_limits(difference, error, self.critical_value_)
        columns = self._method.interval_columns(band, "estimate") | {"se": error}
        self.band_ = pd.DataFrame(columns, pd.Index(table.time[0, inside], name="time"))
        statistic = np.abs(difference / error).max(keepdims=True)
        hits = as_extreme(null, statistic).sum(keepdims=True)
        self._keep(statistic[0], PValue.from_draws(hits, len(null)))

    def _plain_errors(self, inside: Array) -> tuple[Array, _Walks]:
        """The variance of each arm's log survival, and its errors, which are random walks."""
        table = self._study.sample.table
        totals = np.vstack([table.greenwood(arm) for arm in (False, True)]).cumsum(1)[:, inside]
        step = np.sqrt(np.diff(totals, prepend=0))
        return totals, lambda rng, n: np.cumsum(rng.standard_normal((n, *step.shape)) * step, 2)

    def _weighted_errors(self, inside: Array) -> tuple[Array, _Walks]:
        """The same with sampling weights, which give each patient's influence one multiplier.

        Weights that go with risk make the steps dependent, so these errors are no random walks.
        """
        times, arms = self._study.sample.table.time[0, inside], self._study.arms.values()

        def walk(arm: Sample, rng: np.random.Generator, n: int) -> Array:
            table = arm.table
            multiplied = arm.counts * rng.standard_normal((n, arm.time.size))
            at_risk, events = arm.risk_sets.totals(multiplied)
            steps = (events - table.hazard * at_risk) * divide(1, table.at_risk - table.events)
            return steps.cumsum(axis=1)[:, np.searchsorted(table.time[0], times, "right") - 1]

        totals = np.vstack([robust_curve(arm, times)[1] for arm in arms])
        return totals, lambda rng, n: np.stack([walk(arm, rng, n) for arm in arms], axis=1)

    def _largest_draws(self, scale: Array, walks: _Walks) -> Array:
        """Each draw's largest standardised difference."""
        sample = self._study.sample
        cells = scale.size + sample.time.size * sample.is_weighted
        rng, size, largest = stream(self.seed_), max(_CELLS_AT_ONCE // cells, 1), []
        for done in range(0, self.n_resamples, size):
            errors = walks(rng, min(size, self.n_resamples - done))
            largest.append(np.abs(np.einsum("bat,at->bt", errors, scale)).max(axis=1))
        return np.concatenate(largest)

    def _conclude(self) -> Finding:
        z = self.band_["estimate"] / self.band_["se"]
        if min(z.max(), -z.min()) > self.critical_value_:
            study = self._study
            both = (
                f"The curves cross, so the result favours neither arm: survival is higher with "
                f"{study.treatment_name} at {study.time.point(z.idxmax())}, and with "
                f"{study.control_name} at {study.time.point(z.idxmin())}."
            )
            return replace(super()._conclude(), direction=Direction("neither", both))
        time = z.abs().idxmax()
        basis = f"the clearest difference, at {self._study.time.point(time)}"
        return replace(super()._conclude(), direction=Direction.of(-z[time], basis))

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "window": " to ".join(map(self._study.time.bare, self.window_)),
            "critical value": f"{self.critical_value_:.3f}",
            "p-value method": f"{self.n_resamples} draws, seed {self.seed_}",
        }

    def _plot(self, ax: Axes | None) -> Axes:
        ylabel = f"Difference in survival, {self._study.contrast}"
        ax = plots.axes(ax, self._study.duration_name, ylabel, self._headline)
        band = self.band_.iloc[[*plots.thinned(self.band_.index.to_numpy()), -1], :3]
        times = np.append(band.index[:-1], self.window_[1])
        line = plots.add_band(ax, times, band.to_numpy(), step="post")
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        ax.set_xlim(left=0)
        plots.legend(ax, [(f"With its simultaneous {percent(self._method.level)} band", line)])
        return ax


def _once_enough(arm: Sample, rows: Array) -> Array:
    """The times of these rows, from where they have added up to enough patients."""
    size = np.cumsum(arm.counts[0, rows])
    if arm.is_weighted:
        size = divide(size**2, np.cumsum(arm.counts[0, rows] ** 2))
    return arm.time[0, rows][size >= _ENOUGH - 1e-9]
