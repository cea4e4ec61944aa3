"""Where a look falls in its plan."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.cautions import Caution
from ..utils.settings import check_count, check_flag
from .from_counts import check_spending_time
from .group_sequential import (
    MOST_LOOKS,
    GroupSequential,
    require_spending_by_time,
)
from .spending import by_look

FAR_FROM_PLAN, _ON_PLAN = 0.1, 0.02  # as shares of the final events


class Placed(Protocol):
    """An earlier look, real or simulated."""

    @property
    def events(self) -> int:
        """Those that it saw."""

    @property
    def interim(self) -> int | None:
        """The planned interim that it was taken as, from 1."""

    @property
    def spending_time(self) -> float:
        """That by which it spent alpha."""


class Request(NamedTuple):
    """What the user says of a look."""

    final: bool = False
    interim: int | None = None
    spending_time: float | None = None
    hypothesis: str = ""  # its name, in a graph

    @property
    def how_to_end(self) -> str:
        """The argument that makes a look final."""
        return f"final=[{self.hypothesis!r}]" if self.hypothesis else "final=True"

    @property
    def how_to_place(self) -> str:
        """The argument that says which planned interim a look is."""
        return "its number in interims=" if self.hypothesis else "interim="


class Placing(NamedTuple):
    """A look's spending time, which is 1 at the final look, and its planned interim from 0."""

    time: float
    place: int
    cautions: list[Caution]

    @property
    def is_final(self) -> bool:
        """Whether it spends all that is left."""
        return self.time == 1


def place_look(
    plan: GroupSequential,
    final_events: int,
    earlier: Sequence[Placed],
    events: int,
    longest: float,
    request: Request,
) -> Placing:
    """Place a look with this many events and this longest follow-up, or refuse it."""
    check_flag("final", request.final)
    share = float(events / final_events)
    time = _spending_time(plan, share, request)
    is_final = time == 1
    if len(earlier) + 1 >= MOST_LOOKS and not is_final:
        raise ValueError(
            f"There can be {MOST_LOOKS} looks, so this one must have {request.how_to_end}."
        )
    if earlier and time < (before := last_spending_time(earlier, final_events)):
        raise ValueError(
            f"This look's spending time, {time:.4g}, is before the {before:.4g} of look "
            f"{len(earlier)}. Alpha that is spent cannot be taken back: give a later spending time."
        )
    place, cautions = _planned_place(plan, request, share, longest, earlier, is_final)
    if is_final and not request.final and request.spending_time is None:
        fact = (
            f"With {events} events this look has reached the planned {final_events}, so it "
            "spends all the alpha and is the final look."
        )
        cautions.append(Caution(fact, f"Pass {request.how_to_end} to say so."))
    return Placing(time, place, cautions)


def last_spending_time(looks: Sequence[Placed], final_events: int) -> float:
    """That of the last look; format 1 knew only the share of the events."""
    last = looks[-1]
    return last.events / final_events if math.isnan(last.spending_time) else last.spending_time


def time_by_events(share: Array | float, is_final: bool) -> Array:
    """A look's spending time, from its share of the final events."""
    return np.minimum(np.maximum(share, is_final), 1.0)


def _spending_time(plan: GroupSequential, share: float, request: Request) -> float:
    if request.spending_time is None:
        return float(time_by_events(share, request.final))
    check_spending_time(request.spending_time)
    require_spending_by_time(plan)
    if request.final and request.spending_time < 1:
        raise ValueError(
            "The final look spends all the alpha that is left, so its spending time is 1; got "
            f"{request.spending_time:g}. Leave it out."
        )
    return float(request.spending_time)


def is_listed(plan: GroupSequential) -> bool:
    """Whether it has an alpha or a futility limit for each interim."""
    return by_look(plan.spending) is not None or pd.api.types.is_list_like(plan.futility_hr)


def _planned_place(
    plan: GroupSequential,
    request: Request,
    share: float,
    longest: float,
    earlier: Sequence[Placed],
    is_final: bool,
) -> tuple[int, list[Caution]]:
    """The planned interim whose listed alpha and limit apply (-1 for none), and any caution."""
    if (interim := request.interim) is not None:
        check_count("interim", interim, least=0)
        if is_final or not is_listed(plan) or interim > len(plan.schedule):
            raise ValueError(
                f"interim names one of the {len(plan.schedule)} planned interims, in a plan that "
                "lists an alpha or a futility limit for each. Leave it out otherwise."
            )
        return interim - 1, []
    if is_final or not is_listed(plan):
        return 0, []
    # The data hold no calendar, but the longest follow-up is about the time since accrual began.
    distances = np.abs(np.array([0, *plan.schedule]) - (longest if plan.interim_times else share))
    nearest = int(distances.argmin()) - 1
    due = max(
        [0, *(k + 1 if one.interim is None else one.interim for k, one in enumerate(earlier))]
    )
    is_near = bool(plan.interim_times) or distances.min() < FAR_FROM_PLAN
    place = due if plan.interim_times else nearest
    nearest = place if math.isnan(distances[0]) else nearest  # a statistic comes without times
    if place > due and share < plan.schedule[place] - _ON_PLAN:  # too early to skip an interim for
        place -= 1
    if place > due:
        fact = (
            f"This look was taken as planned interim {place + 1}, which passes over interim "
            f"{due + 1} and its listed alpha or futility limit."
        )
        return place, [Caution(fact, f"To say otherwise, pass {request.how_to_place}.")]
    if place == nearest and is_near:
        return place, []
    taken_as = (
        f"planned interim {place + 1}" if 0 <= place < len(plan.schedule) else "an extra look"
    )
    fact = (
        "This look does not fall where an interim was planned. For its listed alpha or futility "
        f"limit it was taken as {taken_as}."
    )
    remedy = f"To say otherwise, pass {request.how_to_place}, with 0 for an extra look."
    return place, [Caution(fact, remedy)]
