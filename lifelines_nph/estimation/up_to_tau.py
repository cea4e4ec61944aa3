"""Summaries of the curves up to a horizon τ, which is given or taken from the data."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from ..core.configurable import unfitted
from ..reporting import plots
from ..reporting.text import percent
from ..utils.aliases import Alternative, Axes, PMethod, Rng, Scale
from ..utils.settings import check_choice, check_positive
from ..utils.time_words import figures
from .curve_cautions import shortened_by_a_stratum
from .curve_contrast import contrast
from .follow_up import FollowUp
from .survival_contrast import SurvivalContrast

TauRule = Literal["minimax-observed", "minimax-event"]

_RULES = {
    "minimax-observed": "the earlier of the arms' last observed times",
    "minimax-event": "the earlier of the arms' last event times",
}


class UpToTau(SurvivalContrast):
    """A contrast that builds on the area under each curve from `start` to `tau`."""

    tau: float | TauRule

    def __init__(
        self,
        tau: float | TauRule = "minimax-observed",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: PMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
        confidence_level: float | None = None,
        scale: Scale = "difference",
        margin: float | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if isinstance(self.tau, str):
            check_choice("tau, if not a time,", self.tau, _RULES)
        else:
            check_positive("tau", self.tau)

    @property
    def _horizon(self) -> dict[str, Any]:
        return {"tau_rule" if isinstance(self.tau, str) else "horizon": self.tau}

    def _fit(self) -> None:
        super()._fit()
        self.tau_ = self._at

    def _with_choices_fixed(self) -> Self:
        return unfitted(self, tau=self.tau_)

    def _notes(self) -> list[str]:
        study, method = self._study, self._method
        window = method.window_note_in(study.time, self._at)
        if not isinstance(self.tau, str) or study.sample.stratum is None:
            return [window]
        pooled = method.horizon_in(FollowUp(replace(study.sample, stratum=None)))[0]
        follow_up = FollowUp(study.sample)
        ends = follow_up.last_events if self.tau == "minimax-event" else follow_up.last_seen
        return [window, *shortened_by_a_stratum(study, ends[0], self.tau_, pooled)]

    def _facts(self) -> dict[str, str]:
        rule = f"{self.tau}: {_RULES[self.tau]}" if isinstance(self.tau, str) else "as given"
        return {"tau": f"{self._study.time.bare(self.tau_)} ({rule})"} | super()._facts()

    def _plot(self, ax: Axes | None) -> Axes:
        sample, method = self._study.sample, self._method
        follow_up = FollowUp(sample)
        last = max(follow_up.last_observed[0], self.tau_)
        taus = np.union1d(np.linspace(method.start, last, 100), [self.tau_])
        forms = (method.arm_form(sample, follow_up, tau) for tau in taus[:, None])
        values = np.hstack([contrast(one, "difference").limits(method.multiplier) for one in forms])
        values[:, values[1] == values[2]] = np.nan
        ylabel = f"{method.estimand.name} difference, {self._study.contrast}"
        xlabel = f"τ ({self._study.unit or self._study.duration_name})"
        ax = plots.axes(ax, xlabel, ylabel, self._headline)
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        line = plots.add_band(ax, taus, values.T)
        (dot,) = ax.plot(self.tau_, values[0, taus == self.tau_], "o", color=plots.COLOURS[1])
        band = f"With its pointwise {percent(method.level)} band"
        plots.legend(ax, [(band, line), (f"τ = {figures(self.tau_)}", dot)])
        ax.set_xlim(left=0)
        return ax
