"""The time at which two survival curves part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from typing_extensions import override

from ..core.analysis import Analysis
from ..core.finding import Effect, Finding
from ..core.method import Estimand, Method, Outcome
from ..core.row import Row
from ..core.support import Feature
from ..cox.delay_scan import FROM_THE_START, LARGEST_LOG_RATIO, DelayScan, scan_delays
from ..cox.model import CoxModel
from ..inference.base import require_comparison
from ..reporting import plots
from ..reporting.curve_options import CurveOptions
from ..samples.arrays import Array, keep_freed_memory
from ..samples.sample import BATCH_CELLS, Sample
from ..utils.aliases import Axes, Rng
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_choice, check_count, draw_seed, stream

_FEWEST_LATER_EVENTS = 10
_SEPARATION = Estimand(
    "Separation time",
    "The separation time is an estimate of when the curves part, with a bootstrap interval.",
    unit="time",
    benefit=-1,
)
_REFUSALS = {
    Feature.STRATA: Caution(
        "The separation time by the Kaplan-Meier curves takes no strata.", "Use method='bic'."
    ),
    Feature.START_STOP: Caution(
        "The separation time resamples patients, and needs one row for each patient, but some have "
        "start-stop rows with gaps, or with strata or covariates that change.",
        "Use a test that does not resample, such as MaxComboTest().",
    ),
    Feature.TEST: Caution(
        "The separation time makes no decision, so it has no p-value and no power.",
        "Use a test of two arms, such as MaxComboTest().",
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class _Separation(Method):
    """The choice of a time, for one trial, its bootstrap samples or simulated trials."""

    by_curves: bool  # or by BIC

    def choose(self, sample: Sample) -> tuple[Array, Array, Array]:
        """Each trial's best delay and later log ratio (else inf and 0), and whether it parts."""
        if self.by_curves:
            return _last_crossing(sample)
        scan, bic, no_effect = _bic_profile(sample, best_only=True)
        best = np.arange(len(bic)), bic.argmin(axis=1)
        delay = np.where(np.isfinite(bic[best]), scan.delay[best], np.inf)
        return delay, np.nan_to_num(scan.log_ratio[best]), bic[best] < no_effect

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        delay, log_ratio, parts = self.choose(sample)
        return {
            "informative": parts,
            "estimate": np.maximum(delay, 0),
            "ratio": np.where(np.isfinite(log_ratio), np.exp(log_ratio), np.nan),
        }


class SeparationTime(Analysis):
    """When the curves part, and the hazard ratio after that.

    The time is chosen from the data, so a Cox interval would be too narrow. `summary` gives
    percentile intervals from a bootstrap, within arms, that repeats the choice. It runs on first
    use. `plot` draws the BIC profile, or for ``"km"`` the curves.

    Parameters
    ----------
    method : {"bic", "km"}, default "bic"
        ``"bic"`` fits, at each event time with ten or more events after it, a Cox model with no
        effect up to that time and a constant one after. It takes the lowest BIC, among them, an
        effect from the start (time 0) and no effect (the curves never part). ``"km"`` takes the
        last event time at which the treatment curve is not above control's, while both arms are
        at risk. It looks for benefit only, and takes no strata.
    n_resamples : int, default 1,000
        The number of bootstrap samples.
    rng : int or numpy.random.Generator, optional
        The source of the samples; seed 0 by default.
    alpha : float, default 0.05
        Intervals have level ``1 - alpha``.
    confidence_level : float, optional
        The same level, given directly.

    Attributes
    ----------
    separation_time_ : float
        The estimate; NaN, with a warning, where the curves never part.
    hazard_ratio_ : float
        Treatment over control, for the events after that time.

    References
    ----------
    Yang, Hua, Xue and Hu (2018), Zmax test for delayed effect in immuno-oncology clinical
    trials, section 5.

    Examples
    --------
    >>> from lifelines.datasets import load_waltons
    >>> parting = SeparationTime().fit(load_waltons(), "T", "E", "group")
    >>> parting.separation_time_, round(parting.hazard_ratio_, 1)
    (0.0, 7.8)
    """

    method: Literal["bic", "km"]
    n_resamples: int
    rng: Rng

    def __init__(
        self,
        method: Literal["bic", "km"] = "bic",
        *,
        n_resamples: int = 1000,
        rng: Rng = None,
        alpha: float = 0.05,
        confidence_level: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("method", self.method, ("bic", "km"))
        check_count("n_resamples", self.n_resamples, least=2)

    @cached_property
    def _method(self) -> _Separation:
        strata = Feature.NONE if self.method == "km" else Feature.STRATA
        return _Separation(
            label=f"Separation ({self.method.upper()})",
            description=[_SEPARATION.definition],
            estimand=_SEPARATION,
            supports=Feature.ENTRY | Feature.SIMULATION | strata,
            refusals=_REFUSALS,
            by_curves=self.method == "km",
            **self._shared_settings(),
        )

    def _fit(self) -> None:
        sample = self._study.sample
        require_comparison(sample.table)
        (delay,), (log_ratio,), (parts,) = self._method.choose(sample)
        if self.method == "bic" and np.isinf(delay):
            raise NoInformationError(
                "The hazard ratio is not finite: an arm has no events while both are at risk."
            )
        self.seed_ = draw_seed(self.rng)
        self.separation_time_ = self.hazard_ratio_ = float("nan")
        if not parts:
            self.warnings_.append(self._never_part())
            return
        self.separation_time_ = max(float(delay), 0.0)
        if np.isinf(log_ratio):
            arm = self._study.treatment_name
            fact = f"The later hazard ratio is not finite: there are no events with {arm} then."
            self.warnings_.append(Caution(fact))
            return
        model = _after(sample, np.array([delay]))
        estimate = model.estimate.coefficients[0, 0]
        if model.is_quick_in_lifelines:
            estimate = model.fit_lifelines([self._study.group_name], self.alpha).params_.iloc[0]
        self.hazard_ratio_ = float(np.exp(estimate))
        if self.method == "bic" and abs(estimate) > LARGEST_LOG_RATIO:
            self.warnings_.append(
                Caution("The scan covers hazard ratios from 1/400 to 400; this is beyond.")
            )

    def _never_part(self) -> Caution:
        if self.method == "bic":
            return Caution(
                "The curves never part clearly enough to say when: BIC prefers no effect to an "
                "effect from any time. That is not evidence of no effect."
            )
        return Caution(
            f"The curves never part for good in favour of {self._study.treatment_name}: its curve "
            f"does not end above that of {self._study.control_name}."
        )

    @cached_property
    def bootstrap_(self) -> pd.DataFrame:
        """Each resample's best time and ratio (infinity and NaN if none), and whether it parts."""
        sample = self._study.sample.collapsed()
        arms = [np.flatnonzero(sample.treated[0] == treated) for treated in (False, True)]
        rng, step = stream(self.seed_), max(BATCH_CELLS // 4 // sample.time.shape[1], 1)
        choices = []
        keep_freed_memory()
        for start in range(0, self.n_resamples, step):
            count = np.empty((min(step, self.n_resamples - start), sample.time.shape[1]))
            for rows in arms:
                sizes = sample.counts[0, rows]
                count[:, rows] = rng.multinomial(int(sizes.sum()), sizes / sizes.sum(), len(count))
            choices.append(self._method.choose(sample.recounted(count)))
        delay, log_ratio, parts = np.hstack(choices)
        log_ratio[np.isinf(delay)] = np.nan
        columns = {"separation time": np.maximum(delay, 0), "hazard ratio after": np.exp(log_ratio)}
        return pd.DataFrame(columns).assign(parts=parts == 1)

    @property
    def summary(self) -> pd.DataFrame:
        """Rows ``separation time`` and ``hazard ratio after``, with bootstrap intervals.

        A limit of the ratio is NaN where it falls among the resamples that give no ratio.
        """
        names, values = ["separation time", "hazard ratio after"], np.full((3, 2), np.nan)
        if not np.isnan(self.separation_time_):
            ordered = np.sort(self.bootstrap_[names].to_numpy(), axis=0)
            outside = max(int(self._method.interval_alpha / 2 * (self.n_resamples + 1)) - 1, 0)
            values[1:] = ordered[[outside, -1 - outside]]  # NaN, for never parting, sorts last
            values[values[:, 1] == 0, 1] = np.nan
        values[0] = self.separation_time_, self.hazard_ratio_
        return pd.DataFrame(self._method.interval_columns(values, "estimate"), names)

    @property
    def profile_(self) -> pd.DataFrame:
        """By candidate time, the ``BIC`` less that of an effect from the start, and the ratio."""
        scan, bic, _ = _bic_profile(self._study.sample)
        kept = np.isfinite(bic)
        return pd.DataFrame(
            {"BIC": bic[kept], "hazard ratio after": np.exp(scan.log_ratio[kept])},
            index=pd.Index(np.maximum(scan.delay[kept], 0), name="time"),
        )

    def _effect(self, row: int) -> Effect:
        estimate, lower, upper = self.summary.iloc[row]
        return Effect(self.summary.index[row], estimate, lower, upper, self._method.level)

    def _conclude(self) -> Finding:
        notes = self.warnings_[-1:] if np.isnan(self.hazard_ratio_) else self._notes()
        time = self._effect(0)._replace(is_ratio=False, unit=self._study.unit or "", kind="time")
        return self._found(effect=time, notes=notes)

    @cached_property
    def _rows(self) -> Sequence[Row]:
        """A row for the time, and one for the ratio after it."""
        ratio = replace(self._finding, effect=self._effect(1))
        return [Row(self._finding, ("", " time")), Row(ratio, ("HR after ", ""))]

    def _notes(self) -> list[str]:
        notes = []
        if self.summary.iloc[1, 1:].isna().any():
            notes.append(
                "A limit is not estimable: in too many bootstrap samples the curves never part, "
                "or an arm has no events after they do."
            )
        if self.method == "km":
            notes.append(
                "This ratio leans to benefit: it starts where the treatment curve last rises "
                "above control's, so it is below 1 even when the arms do not differ."
            )
        return notes

    def _facts(self) -> dict[str, str]:
        if np.isnan(self.separation_time_):
            return {"method": self.method}
        intervals = f"{self.n_resamples} bootstrap samples, seed {self.seed_}"
        return {"method": self.method, "intervals": intervals}

    def _remarks(self) -> list[str]:
        if np.isnan(self.separation_time_):
            return []
        time = self.separation_time_
        since = f"after {self._study.time.point(time)}" if time else "from the start"
        never = 1 - self.bootstrap_["parts"].mean()
        return [
            f"The hazard ratio is that of {self._study.contrast}, {since}.",
            f"The curves never part in {never:.1%} of the bootstrap samples.",
            *self._notes(),
        ]

    @property
    def _headline(self) -> str:
        never = np.isnan(self.separation_time_)
        when = "the curves never part" if never else self._study.time.bare(self.separation_time_)
        return f"{self._method.label}: {when}"

    def _plot_with(self, ax: Axes | None, options: CurveOptions) -> Axes:
        if self.method == "km":
            ax = self._plot_curves(ax, self._headline, options)
        else:
            ax = super()._plot_with(ax, options)
        if not np.isnan(self.separation_time_):
            ax.axvline(self.separation_time_, color="black", linestyle=":")
        return ax

    def _plot(self, ax: Axes | None) -> Axes:
        xlabel = f"Separation time ({self._study.unit or self._study.duration_name})"
        ax = plots.axes(ax, xlabel, "BIC, less that of an effect from the start", self._headline)
        bic, no_effect = self.profile_["BIC"], _bic_profile(self._study.sample)[2][0]
        (line,) = ax.step(bic.index[1:], bic.iloc[1:], where="post", color=plots.COLOURS[0])
        plots.mark("Delayed effect", line)
        (dot,) = ax.plot(0, 0, "o", color=plots.COLOURS[2])
        level = ax.axhline(no_effect, color=plots.GREY, linestyle="--")
        entries = [("Delayed effect", line), ("Effect from the start", dot)]
        plots.legend(ax, [*entries, ("No effect", level)])
        return ax


def _bic_profile(sample: Sample, best_only: bool = False) -> tuple[DelayScan, Array, Array]:
    """The BIC of each delay and of no effect, less that of an effect from the start."""
    scan = scan_delays(sample.table, _FEWEST_LATER_EVENTS, best_only)
    penalty = np.log(sample.counts.sum(axis=1, keepdims=True))
    from_start = np.nan_to_num(scan.gain[:, :1], neginf=0)
    bic = 2 * (from_start - scan.gain) + penalty * (scan.delay != FROM_THE_START)
    return scan, bic, (2 * from_start - penalty)[:, 0]


def _after(sample: Sample, delay: Array) -> CoxModel:
    return CoxModel(sample, "efron", effect=(sample.table.time > delay[:, None]).astype(float))


def _last_crossing(sample: Sample) -> tuple[Array, Array, Array]:
    table = sample.table
    control, treated = (table.arm_survival(arm)[1] for arm in (False, True))
    compared = table.both_at_risk & (table.events > 0)
    is_above = treated > control * (1 + 1e-12)
    delay = np.where(compared & ~is_above, table.time, FROM_THE_START).max(axis=1)
    parts = (compared & (table.time > delay[:, None])).any(axis=1)
    # The curves part at a control event, so the ratio can only fail to be finite downwards.
    log_ratio = np.nan_to_num(_after(sample, delay).estimate.coefficients[:, 0], nan=-np.inf)
    return np.where(parts, delay, np.inf), np.where(parts, log_ratio, 0), parts
