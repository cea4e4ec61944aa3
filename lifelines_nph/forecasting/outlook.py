"""What a forecast concludes of each target. Tables, reports and plots only show this."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..reporting.text import chance_text
from ..samples.arrays import Array
from ..utils.cautions import Caution
from .blinded import BlindedTrial
from .clock import HORIZON
from .lag import HOW_TO_SET, Choice
from .model import Model
from .simulation import Fan

Status = Literal["forecast", "may be out of reach", "impossible", "reached"]

_TESTED_REACH = 3  # times the longest follow-up
_PLATEAU = 2.0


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
    choice: Choice | None = None  # earlier releases took `up_to_date` as given
    other_fan: Fan | None = None  # under the opposite assumption, where the choice is in doubt

    @property
    def n_unreported(self) -> int:
        """The median number of events before the cut that are not in the data."""
        return int(self.fan.counts_by(np.zeros(1))[0, 0]) - self.trial.n_events

    def day_of_reach(self, multiple: float) -> float:
        """The day on which a patient's follow-up first passes this multiple of the longest."""
        return self.model.start.min(initial=0) + multiple * self.model.hazard.longest_time

    @property
    def _last_tested_day(self) -> float:
        goes_past = self.trial.max_follow_up > _TESTED_REACH * self.model.hazard.longest_time
        return self.day_of_reach(_TESTED_REACH) if goes_past else np.inf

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
        if np.isinf(days[2]) and np.isfinite(trial.max_follow_up):
            median, lower, upper = self.fan.counts_by(np.array([HORIZON]))[0]
            cautions.append(
                Caution(
                    f"{events} events may be out of reach: with follow-up ending at "
                    f"{trial.clock.span(trial.max_follow_up)}, about {median} will ever come "
                    f"({lower} to {upper})."
                )
            )
        elif np.isinf(days[2]):
            cautions.append(
                Caution(
                    f"{events} events may be out of reach: {chance_text(1 - chance)} of the "
                    f"simulated trials did not get there within {trial.clock.span(HORIZON)} of "
                    "the cut."
                )
            )
        status: Status = "may be out of reach" if cautions else "forecast"
        if self._last_tested_day < days[0] < np.inf:
            cautions.append(self._too_far(f"The date of {events} events"))
        if self.other_fan:
            other = float(self.other_fan.days[0, events - 1])
            other = other if other <= HORIZON else np.inf
            if not days[1] <= other <= days[2]:
                both = trial.clock.text(days[0]), trial.clock.text(other)
                cautions.append(self._either_way(f"the date of {events} events", *both))
        return Target(events, days, float(chance), status, tuple(cautions))

    def count_cautions(self, days: Array) -> list[Caution]:
        """The cautions about the counts by these days."""
        counts = self.fan.counts_by(days)
        most = int(counts[:, 0].max(initial=0))
        cautions = self._plateau(most) if most > self.trial.n_events else []
        if (far := days[days > self._last_tested_day]).size:
            cautions.append(self._too_far(f"The count by {self.trial.clock.text(far.min())}"))
        if self.other_fan:
            other = self.other_fan.counts_by(days)[:, 0]
            outside = np.maximum(counts[:, 1] - other, other - counts[:, 2])
            if outside.max(initial=0) > 0:
                at = outside.argmax()
                subject = f"the count by {self.trial.clock.text(days[at])}"
                cautions.append(self._either_way(subject, str(counts[at, 0]), str(other[at])))
        return cautions

    def _either_way(self, subject: str, used: str, other: str) -> Caution:
        this, that = ("are", "are not") if self.up_to_date else ("are not", "are")
        fact = (
            f"The data do not show clearly whether they are up to date, and {subject} depends on "
            f"it: {used} if they {this}, as is assumed here, and {other} if they {that}."
        )
        return Caution(fact, HOW_TO_SET)

    def _plateau(self, events: int) -> list[Caution]:
        hazard = self.model.hazard
        within_data = self.trial.planned * hazard.share_with_event
        is_all_seen = hazard.longest_time >= self.trial.max_follow_up - 1
        if is_all_seen or not (hazard.has_fallen and events > within_data):
            return []
        # A brief peak, as at a first scan, is no plateau; and a small shortfall is soon made up.
        if hazard.mean_over_last * events < _PLATEAU * within_data:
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
