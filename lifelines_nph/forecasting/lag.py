"""The choice of whether the data are up to date, with its reasons and its cautions."""

from dataclasses import dataclass
from typing import Self

from ..utils.cautions import Caution
from .blinded import BlindedTrial
from .clock import Clock
from .recent_events import RecentEvents, recent_events, silence

HOW_TO_SET = (
    "Set up_to_date=True if events are reported at once, or are dated at the visit that finds "
    "them. Set up_to_date=False if they are learnt at a later contact and dated back."
)


@dataclass(frozen=True)
class Choice:
    """Whether every event before the cut is taken to be in the data, and who said so."""

    up_to_date: bool
    is_given: bool
    recent: RecentEvents

    @classmethod
    def of(cls, trial: BlindedTrial, setting: bool | None) -> Self:
        """Follow the setting or, without one, the recent events."""
        recent = recent_events(trial)
        up_to_date = recent.evidence > 0 if setting is None else setting
        return cls(bool(up_to_date), setting is not None, recent)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the data chose, on weak evidence."""
        return not self.is_given and self.recent.is_weak

    def reason(self, clock: Clock) -> str:
        """Why, as sentences."""
        if self.is_given:
            return "That was specified."
        if not self.recent.can_tell:
            return "The data cannot show whether that is so."
        strength = "weakly " if self.recent.is_weak else ""
        return f"The recent events {strength}point to that. {self._counts(clock)}"

    def _counts(self, clock: Clock) -> str:
        recent = self.recent
        return (
            f"The last {clock.span(recent.days)} had {recent.observed}, where earlier data predict "
            f"{recent.to_cut:.0f} if all are in, and {recent.to_last_contact:.0f} if only those up "
            "to each last contact are."
        )

    def cautions(self, trial: BlindedTrial) -> list[Caution]:
        """Where the recent events fit neither assumption, or not the one that was given."""
        clock = trial.clock
        if quiet := silence(trial):
            days, due = quiet
            fact = (
                f"No event is dated in the {clock.span(days)} before the cut, where earlier data "
                f"predict {due:.0f}. If events reach the data late, the forecast can be far off."
            )
            remedy = (
                "Move the cut back by the longest delay: cut the table at that date with cut_data, "
                "and forecast from it with up_to_date=True."
            )
            return [Caution(fact, remedy)]
        if not self.recent.contradicts(self.up_to_date):
            return []
        taken, error = ("", "late") if self.up_to_date else ("not ", "early")
        fact = (
            f"The data were taken {taken}to be up to date, but the recent events say otherwise, so "
            f"the forecast is probably too {error}. {self._counts(clock)}"
        )
        return [Caution(fact, f"Set up_to_date={not self.up_to_date}, or leave it out.")]
