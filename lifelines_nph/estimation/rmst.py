"""Restricted mean survival time."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..aliases import Alternative, PMethod, Rng
from ..data.arrays import Array
from ..data.sample import Sample
from ..interfaces import NormalTheory, SummaryRow
from ..reporting import plots
from ..reporting.page import Page
from ..settings import check_choice, check_positive
from .curve_cautions import shortened_by_a_stratum
from .follow_up import FollowUp, chance_of_follow_up
from .survival_contrast import SurvivalContrast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TauRule = Literal["minimax-observed", "minimax-event"]

_RULES = {
    "minimax-observed": "the earlier of the arms' last observed times",
    "minimax-event": "the earlier of the arms' last event times",
}


class RMST(SurvivalContrast):
    """The restricted mean survival time: the area under each curve up to `tau`.

    `plot` draws the difference against `tau`.

    Parameters
    ----------
    tau : float or {"minimax-observed", "minimax-event"}, default "minimax-observed"
        A time, best fixed in the protocol, or a rule. ``"minimax-observed"`` is the earlier of
        the arms' last observed times, and ``"minimax-event"`` the earlier of their last event
        times. With strata, the rules run over every stratum's arms.
    p_method : {"asymptotic", "permutation", "corrected"}, default "asymptotic"
        ``"corrected"`` is for covariates: it widens the variance for having estimated their slopes.
        Permutation relabels the arms within strata and computes z again, with its own standard
        error, at the same τ. It keeps the level better in small or unequal arms.
    alternative, alpha, n_resamples, rng
        As in `WeightedLogrankTest`.

    Attributes
    ----------
    tau_ : float
        The horizon used.
    test_statistic, p_value, rejected_
        The test of the difference. Its z is positive when the treatment arm lasts longer.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> RMST(52).fit(load_rossi(), "week", "arrest", "fin").summary.iloc[:, :3].round(2)
                estimate  lower 95%  upper 95%
    difference      2.04      -0.34       4.42
    ratio           1.05       0.99       1.10
    """

    tau: float | TauRule
    _horizon_name = "tau"

    def __init__(
        self,
        tau: float | TauRule = "minimax-observed",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if isinstance(self.tau, str):
            check_choice("tau, if not a time,", self.tau, _RULES)
        else:
            check_positive("tau", self.tau)

    def _horizon(self, follow_up: FollowUp) -> Array:
        if isinstance(self.tau, str):
            is_by_event = self.tau == "minimax-event"
            return follow_up.last_event if is_by_event else follow_up.last_observed
        return np.full(len(follow_up.limit), float(self.tau))

    def fixed_for(self, expected: Sample) -> NormalTheory:
        """If τ comes from the data, take its median over trials."""
        if not isinstance(self.tau, str):
            return super().fixed_for(expected)
        counted = expected.counts * (expected.event if self.tau == "minimax-event" else 1)
        times, chance = chance_of_follow_up(expected, counted)
        # With a τ of next to 0 there is nothing to measure, which analytic power then reports.
        return self.unfitted(tau=float(times[chance >= 0.5].max(initial=1e-300)))

    def trusts_formula(self, expected: Sample) -> bool:
        """A τ from the data varies between trials, which the formula leaves out."""
        return not isinstance(self.tau, str) and super().trusts_formula(expected)

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """The difference and the ratio, with a note of τ."""
        note = SummaryRow(note=f"Up to tau = {self.tau_:g}. {self._p_note()}".strip())
        return {label: row | note for label, row in super().table_rows(name).items()}

    def _loss(self, time: Array, horizon: Array) -> Array:
        return np.maximum(horizon - time, 0)

    def _arm_interval(self, estimate: Array, error: Array) -> Array:
        return self._bounds(estimate, error)

    def _fit(self) -> None:
        super()._fit()
        self.tau_ = self._at
        study = self._study
        if isinstance(self.tau, str) and study.sample.stratum is not None:
            pooled = self._horizon(FollowUp(replace(study.sample, stratum=None)))[0]
            follow_up = FollowUp(study.sample)
            ends = follow_up.last_events if self.tau == "minimax-event" else follow_up.last_seen
            self.warnings_ += shortened_by_a_stratum(study, ends[0], self.tau_, pooled)

    def _describe(self, page: Page) -> None:
        rule = f"{self.tau}: {_RULES[self.tau]}" if isinstance(self.tau, str) else "as given"
        page.facts["tau"] = f"{self.tau_:g} ({rule})"
        super()._describe(page)

    def _plot(self, ax: "Axes | None") -> "Axes":
        sample = self._study.sample
        follow_up = FollowUp(sample)
        taus = np.union1d(
            np.linspace(0, max(follow_up.last_observed[0], self.tau_), 100), [self.tau_]
        )
        estimate, error = np.hstack(
            [self._estimates_of(sample, follow_up, tau).difference for tau in taus[:, None]]
        )
        ylabel = f"RMST difference, {self.treatment_} − {self.control_}"
        ax = plots.axes(ax, f"τ ({self._study.duration_name})", ylabel, self._headline)
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        line = plots.add_band(ax, taus, np.vstack([estimate, self._bounds(estimate, error)]).T)
        (dot,) = ax.plot(self.tau_, self._arms.difference[0], "o", color=plots.COLOURS[1])
        band = f"With its pointwise {100 * (1 - self.alpha):g}% band"
        plots.legend(ax, [(band, line), (f"τ = {self.tau_:g}", dot)])
        ax.set_xlim(left=0)
        return ax
