"""The one way to write a time."""

from dataclasses import dataclass

_IN_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}


def figures(value: float) -> str:
    """Three significant figures, or up to six for a number that has no more, as when typed."""
    if abs(float(f"{value:g}") - value) <= 1e-11 * abs(value) and abs(value) < 1e6:
        return f"{value:g}"
    return f"{value:.0f}" if 99.5 <= abs(value) < 1e9 else f"{value:.3g}"


@dataclass(frozen=True)
class TimeWords:
    """A unit that was not given is never guessed."""

    unit: str | None = None

    @property
    def many(self) -> str:
        """Such as "months"."""
        return self.unit or "time units"

    @property
    def one(self) -> str:
        """Such as "month"."""
        return self.many.removesuffix("s")

    def bare(self, time: float) -> str:
        """Such as "12 months" or, without a unit, "12": for a label."""
        return self.of(time) if self.unit else figures(time)

    @property
    def period(self) -> tuple[float, str]:
        """The length and name of the period for which a share is stated: a year, if known."""
        return (_IN_A_YEAR[self.unit], "year") if self.unit else (1.0, self.one)

    def of(self, time: float | str) -> str:
        """Such as "12 months"."""
        text = time if isinstance(time, str) else figures(time)
        return f"{text} {self.one if text in ('1', '-1') else self.many}"

    def point(self, time: float) -> str:
        """Such as "12 months" or, without a unit, "time 12": to follow "at" or "up to"."""
        return self.of(time) if self.unit else f"time {figures(time)}"

    def label(self, name: str) -> str:
        """An axis's or a row's name."""
        return f"{name} ({self.unit})" if self.unit else name


NO_UNIT = TimeWords()
