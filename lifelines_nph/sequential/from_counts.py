"""What event counts alone say of a log-rank or Cox test: its information, and its looks."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.method import Method
from ..core.support import Feature
from ..tables.columns import as_list
from ..utils.settings import check_count, check_flag, check_positive, is_number
from ..weightings import LOGRANK
from .looks import Look


def information_from(events: float, allocation: float) -> float:
    """Schoenfeld's variance of the log-rank score."""
    return events * allocation / (1 + allocation) ** 2


def counted_look(events: float, allocation: float, is_final: bool, z: float = 0.0) -> Look:
    """A look with this many events and this z, before it has a bound."""
    information = information_from(events, allocation)
    return Look(np.array([z * math.sqrt(information)]), np.array([[information]]), is_final)


def ratio_at_bound(method: Method, bound: float, events: float, allocation: float) -> float:
    """The hazard ratio whose z is about the bound; NaN unless such a z is tested."""
    is_tested = Feature.COUNTS in method.supports or LOGRANK[0] in method.weightings
    if not (is_tested and math.isfinite(bound)):
        return math.nan
    z = bound if method.alternative == "shorter" else -bound
    return method.null_hazard_ratio * math.exp(z / math.sqrt(information_from(events, allocation)))


def check_allocation(allocation: float) -> None:
    """Require a number of treated patients for each control that a trial could have."""
    check_positive("allocation", allocation)
    if not 1e-3 <= allocation <= 1e3:
        raise ValueError(
            f"allocation is the treated patients for each control, such as 2; got {allocation:g}."
        )


def check_spending_time(time: object) -> None:
    """Require a share of the trial."""
    if not (is_number(time) and 0 < time <= 1):
        raise ValueError(f"A spending time must be above 0 and at most 1; got {time!r}.")


def counted_schedule(
    events: Sequence[int],
    final_events: int | None,
    spending_times: Sequence[float] | None,
    final: bool | None,
) -> tuple[list[int], int, list[float]]:
    """The checked counts, the planned final count, and spending times with 1 for a final look."""
    counts = as_list(events)
    for count in counts:
        check_count("Each of events", count)
    if not counts or (np.diff(counts) <= 0).any():
        raise ValueError(f"events must be each look's total so far, and rise; got {counts}.")
    if final is not None:
        check_flag("final", final)
    if final_events is None and final is not None and not final:
        raise ValueError("With final=False, give the planned final_events too.")
    planned = counts[-1] if final_events is None else final_events
    check_count("final_events", planned)
    ends = counts[-1] >= planned if final is None else bool(final)
    n_interims = len(counts) - ends
    if spending_times is None:
        times = [count / planned for count in counts[:n_interims]]
    else:
        times = as_list(spending_times)
        for time in times:
            check_spending_time(time)
        if ends and times[n_interims:] == [1]:
            times = times[:-1]
        if len(times) != n_interims or (np.diff(times) < 0).any():
            raise ValueError(
                f"spending_times needs a time for each of the {n_interims} interims, none earlier "
                f"than the one before; got {as_list(spending_times)}. A final look's time is 1. "
                "To say whether the last count is the final look, pass final=."
            )
    if times and times[-1] >= 1:
        raise ValueError(
            f"The look at {counts[np.searchsorted(times, 1)]} events would spend all the alpha, so "
            "it is the final look. Leave out later looks, or give spending_times below 1."
        )
    return counts, planned, [*times, 1.0] if ends else times


def require_planned_order(shares: list[float], planned: Sequence[float] | None, most: int) -> None:
    """Listed alphas go to the counts in order, so a monitor must not place them otherwise."""
    is_in_order = len(shares) <= most
    if is_in_order and planned is not None:
        nearest = np.abs(np.subtract.outer(shares, [0, *as_list(planned)])).argmin(axis=1)
        is_in_order = nearest.tolist() == list(range(1, len(shares) + 1))
    if not is_in_order:
        raise ValueError(
            f"This plan lists an alpha for each of its {most} interims, so give a count near each, "
            "in order. For a look that was skipped, added or far from its plan, use "
            "Monitor.add_statistic with interim=."
        )
