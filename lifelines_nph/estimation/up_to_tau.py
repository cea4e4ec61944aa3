"""Summaries of the curves up to a horizon τ, which is given or taken from the data."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from typing_extensions import override

from ..interfaces import Effect, NormalTheory, SummaryRow
from ..reporting import plots
from ..reporting.document import percent
from ..reporting.page import Page
from ..samples.arrays import Array
from ..samples.sample import Sample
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


class UpToTau(SurvivalContrast):
    """A contrast that builds on the area under each curve from `start` to `tau`."""

    tau: float | TauRule
    start: float = 0
    _horizon_name = "tau"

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
        return self.unfitted(
            tau=float(times[chance >= 0.5].max(initial=self.start * (1 + 1e-15) + 1e-300))
        )

    def trusts_formula(self, expected: Sample) -> bool:
        """A τ from the data varies between trials, which the formula leaves out."""
        return not isinstance(self.tau, str) and super().trusts_formula(expected)

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """The difference and the ratio, with a note of τ."""
        opening = f"From {self.start:g} up" if self.start else "Up"
        note = SummaryRow(note=f"{opening} to tau = {self.tau_:g}. {self._p_note()}".strip())
        return {label: row | note for label, row in super().table_rows(name).items()}

    def _loss(self, time: Array, horizon: Array) -> Array:
        return np.maximum(horizon - np.maximum(time, self.start), 0)

    @override
    def effect(self) -> Effect:
        effect = super().effect()
        return effect._replace(name=f"{effect.name}, {self.start:g} to {self.tau_:g}")

    @override
    def settled(self) -> Self:
        return self.unfitted(tau=self.tau_)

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
            np.linspace(self.start, max(follow_up.last_observed[0], self.tau_), 100), [self.tau_]
        )
        estimate, error = np.hstack(
            [self._estimates_of(sample, follow_up, tau).difference for tau in taus[:, None]]
        )
        estimate[error == 0] = np.nan
        ylabel = f"{self._name} difference, {self.treatment_} − {self.control_}"
        ax = plots.axes(ax, f"τ ({self._study.duration_name})", ylabel, self._headline)
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        line = plots.add_band(ax, taus, np.vstack([estimate, self._bounds(estimate, error)]).T)
        (dot,) = ax.plot(self.tau_, self._arms.difference[0], "o", color=plots.COLOURS[1])
        band = f"With its pointwise {percent(1 - self.interval_alpha)} band"
        plots.legend(ax, [(band, line), (f"τ = {self.tau_:g}", dot)])
        ax.set_xlim(left=0)
        return ax
