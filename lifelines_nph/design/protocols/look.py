"""When an analysis of a protocol falls."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ...reporting.text import joined
from ...samples.arrays import Array
from ...tables.columns import as_list
from ...utils.settings import check_count, check_positive
from ...utils.time_words import TimeWords

_TIMES = "time", "min_follow_up", "min_gap", "latest"


@dataclass(frozen=True)
class Look:
    """One analysis of a `Protocol`. It falls once every condition is met, or at `latest`.

    Parameters
    ----------
    events : dict, optional
        The events that each of some hypotheses must have. If they never come, the look falls at
        `latest`, or else at that hypothesis's last event.
    time : float, optional
        The earliest time since accrual started.
    min_follow_up : float, optional
        The least time since accrual ended.
    min_gap : float, optional
        The least time since the look before.
    latest : float, optional
        The time since accrual started at which it falls, whatever the conditions.
    skip, final : list of str, optional
        The hypotheses that it does not test, and those for which it is the final look, as in
        `HypothesisGraph.add_look`. The last look is final for all.

    Examples
    --------
    >>> Look({"OS": 380}, latest=42).events
    {'OS': 380}
    """

    events: Mapping[str, int] | None = None
    _: KW_ONLY
    time: float | None = None
    min_follow_up: float | None = None
    min_gap: float | None = None
    latest: float | None = None
    skip: Sequence[str] = ()
    final: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.events, Mapping | None):
            raise TypeError(f"events must be a dict such as {{'OS': 380}}; got {self.events!r}.")
        if isinstance(self.final, bool):
            raise TypeError(
                "final lists hypotheses, as in ['PFS']. The last look is final for all."
            )
        object.__setattr__(self, "events", dict(self.events) if self.events else None)
        for name in ("skip", "final"):
            object.__setattr__(self, name, tuple(as_list(getattr(self, name))))
        for count in (self.events or {}).values():
            check_count("Each of events", count)
        for name in (name for name in _TIMES if getattr(self, name) is not None):
            check_positive(name, getattr(self, name), or_zero=name == "min_follow_up")
        if not self.events and all(getattr(self, name) is None for name in _TIMES[:3]):
            raise ValueError("A look needs events, time, min_follow_up or min_gap.")
        if self.latest is not None and self.latest < (self.time or 0):
            raise ValueError(f"latest={self.latest:g} is before time={self.time:g}.")
        if both := [name for name in self.final if name in self.skip]:
            raise ValueError(f"A look cannot both skip {both[0]!r} and be final for it.")


def date_of(look: Look, events_by: Sequence[Array], before: Array, accrual_end: float) -> Array:
    """Its date in each trial, given those of its events and of the look before."""
    date = np.maximum(before + (look.min_gap or 0), look.time or 0)
    if look.min_follow_up is not None:
        date = np.maximum(date, accrual_end + look.min_follow_up)
    date = np.maximum.reduce([date, *events_by])
    return np.maximum(np.minimum(date, look.latest or np.inf), before)


def look_words(look: Look, time: TimeWords) -> str:
    """When it falls, to follow "Look 2 falls"."""
    parts = [f"{name} has {count:,} events" for name, count in (look.events or {}).items()]
    since = {
        "accrual started": look.time,
        "accrual ended": look.min_follow_up,
        "the look before": look.min_gap,
    }
    for start, length in since.items():
        if length is not None:
            parts.append(
                f"it is {time.of(length)} since {start}" if length else "accrual has ended"
            )
    latest = (
        f", and at the latest {time.of(look.latest)} after accrual starts" if look.latest else ""
    )
    return f"once {joined(parts)}{latest}"
