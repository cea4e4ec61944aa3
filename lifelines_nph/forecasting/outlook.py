"""What a forecast concludes of each target. Tables, reports and plots only show this."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..reporting.text import chance_text
from ..samples.arrays import Array
from ..utils.cautions import Caution
from .blinded import BlindedTrial
from .clock import HORIZON
from .model import Model
from .simulation import Fan

Status = Literal["forecast", "may be out of reach", "impossible", "reached"]

_TESTED_REACH = 2.5  # times the longest follow-up


@dataclass(frozen=True, eq=False)
class Target:
    """An event's median, lower and upper day, which are infinite where it is not reached."""

    events: int
    days: Array
    chance: float
    status: Status
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True, eq=False)
class Outlook:
    """A trial, its model and the simulated future, with the settings that made it."""

    trial: BlindedTrial
    model: Model
    fan: Fan
    up_to_date: bool
    level: float
    n_trials: int
    seed: int

    @property
    def n_unreported(self) -> int:
        """The median number of events before the cut that are not in the data."""
        return int(self.fan.counts_by(np.zeros(1))[0, 0]) - self.trial.n_events

    @property
    def last_tested_day(self) -> float:
        """The day on which a patient's follow-up first passes the reach that has been tested."""
        return self.model.start.min(initial=0) + _TESTED_REACH * self.model.hazard.longest_time

    def target(self, events: int) -> Target:
        """When an event will come, with any cautions."""
        trial = self.trial
        if events <= trial.n_events:
            return Target(events, np.full(3, trial.event_days[events - 1]), 1.0, "reached")
        if events > trial.most_events:
            caution = Caution(
                f"{events} events are impossible: the {trial.n_events} events so far, the "
                f"{trial.followed.sum()} patients still followed and the {trial.n_to_enrol} yet "
                f"to enrol make only {trial.most_events}."
            )
            return Target(events, np.full(3, np.inf), 0.0, "impossible", (caution,))
        days, chance = self.fan.days[:, events - 1].astype(float), self.fan.chance[events - 1]
        days[days > HORIZON] = np.inf
        cautions = self._plateau(events)
        if np.isinf(days[2]):
            cautions.append(
                Caution(
                    f"{events} events may be out of reach: {chance_text(1 - chance)} of the "
                    f"simulated trials did not get there within {trial.clock.span(HORIZON)} of "
                    "the cut."
                )
            )
        status: Status = "may be out of reach" if cautions else "forecast"
        if self.last_tested_day < days[0] < np.inf:
            cautions.append(self._too_far(f"The date of {events} events"))
        return Target(events, days, float(chance), status, tuple(cautions))

    def count_cautions(self, days: Array) -> list[Caution]:
        """The cautions about the counts by these days."""
        most = int(self.fan.counts_by(days)[:, 0].max(initial=0))
        cautions = self._plateau(most) if most > self.trial.n_events else []
        if (far := days[days > self.last_tested_day]).size:
            cautions.append(self._too_far(f"The count by {self.trial.clock.text(far.min())}"))
        return cautions

    def _plateau(self, events: int) -> list[Caution]:
        hazard = self.model.hazard
        within_data = self.trial.planned * hazard.share_with_event
        if not (hazard.has_fallen and events > within_data):
            return []
        return [
            Caution(
                f"{events} events may be out of reach: the hazard has fallen to under half of its "
                f"peak, and the curve so far accounts for only {int(within_data)} events. If it "
                "is reaching a plateau, as with cure, they will come later than forecast, or "
                "never."
            )
        ]

    def _too_far(self, subject: str) -> Caution:
        longest = self.trial.clock.span(self.model.hazard.longest_time)
        return Caution(
            f"{subject} needs follow-up over {_TESTED_REACH} times the longest so far "
            f"({longest}), where the method is barely tested."
        )
