"""Checks of the settings that analyses and trials share."""

import math
import sys
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import TypeGuard, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .aliases import Alternative, Rng

# What to write in place of a keyword of lifelines' that means nothing here.
_IN_PLACE_OF = {
    "weightings": "Write weighting=, as in weighting='wilcoxon'.",
    "weighting": "WeightedLogrankTest takes one weighting, and MaxComboTest weightings=[...].",
    **dict.fromkeys("pq", "Write a Fleming-Harrington weighting as the pair (p, q)."),
    "competing": "Give it to the fit of a class such as MaxComboTest, or to compare.",
    "event_of_interest": "Name it with event_value, and the other events with competing=.",
    "t_0": "The function forms take t_0. For RMST, the horizon is tau.",
    "weights": "Name the column of counts in weights_col.",
    "entry": "Name the column of entry times in entry_col.",
    "event_observed": "Name the column of events in event_col.",
    "point_in_time": "Write time=.",
}


def is_number(value: object) -> TypeGuard[float]:
    """Whether `value` is a real number and not a boolean."""
    if type(value) in (int, float):  # the abstract class is slow to ask
        return True
    return isinstance(value, Real) and not isinstance(value, bool)


def bare(name: object) -> str:
    """A name without its case, spaces and hyphens, for matching what users type."""
    return "".join(filter(str.isalnum, str(name).casefold()))


def check_keywords(given: Iterable[str], known: Collection[str], kind: str) -> None:
    """Refuse an unknown keyword as Python would, and say what to write in its place."""
    for name in given:
        if name not in known:
            advice = _IN_PLACE_OF.get(name, f"The {kind}s are {', '.join(known)}.")
            raise TypeError(f"Got an unexpected keyword argument {name!r}. {advice}")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Require one of a few strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_flag(name: str, value: object) -> None:
    """Require a boolean, since a string such as "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_fraction(name: str, value: object) -> None:
    """Require a number strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must be a number in (0, 1), ends excluded; got {value!r}.")


def check_positive(name: str, value: object, *, or_zero: bool = False) -> None:
    """Require a finite positive number."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        value = math.inf
    if not (is_number(value) and math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        bound = "0 or more" if or_zero else "above 0"
        raise ValueError(f"{name} must be a finite number, {bound}; got {value!r}.")


def check_count(name: str, value: object, least: int = 1, most: float = 10**9) -> None:
    """Require a whole number, of a size that arrays can hold."""
    if not (is_number(value) and isinstance(value, Integral) and int(value) >= least):
        raise ValueError(f"{name} must be an integer, {least} or more; got {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}; got {value!r}. Check it for a slip.")


def check_alternative(value: object) -> None:
    """Require one of our alternatives, and translate SciPy's."""
    if isinstance(value, str) and value in ("less", "greater"):
        raise ValueError(
            f"alternative={value!r} could mean the hazard or the time. Use 'longer' if the "
            "treatment arm should take longer to have the event (a lower hazard), or 'shorter' "
            "if it should have it sooner."
        )
    check_choice("alternative", value, get_args(Alternative))


def check_rng(rng: object) -> None:
    """Require a seed, a Generator or None."""
    if rng is not None and not isinstance(rng, np.random.Generator):
        check_count("rng, if not a numpy.random.Generator,", rng, least=0, most=math.inf)


def draw_seed(rng: Rng) -> int:
    """Reduce `rng` to a seed that can be printed and sent to a worker; None is seed 0."""
    check_rng(rng)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))
    return int(rng or 0)


def stream(seed: int, *key: int) -> np.random.Generator:
    """One of a seed's independent random streams."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def check_level(value: object) -> None:
    """Require None or a level of confidence, which an alpha typed in its place is not."""
    if value is not None and not (is_number(value) and 0.5 <= value < 1):
        raise ValueError(
            f"confidence_level must be from 0.5 to below 1, such as 0.95; got {value!r}."
        )


def checked_times(times: ArrayLike) -> NDArray[np.float64]:
    """Require one time or several, each 0 or more."""
    if np.asarray(times).dtype.kind not in "iuf" or np.ndim(times) > 1:
        raise ValueError(f"times must be numbers (days, for timedeltas); got {times!r}.")
    values = np.atleast_1d(np.asarray(times, dtype=float))
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"times must be finite and 0 or more; got {values}.")
    return values


def distinct_times(times: ArrayLike | None) -> list[float]:
    """The checked times, if any, each once and in the order given."""
    values = [] if times is None else list(dict.fromkeys(checked_times(times).tolist()))
    if len({f"{time:g}" for time in values}) < len(values):
        raise ValueError(
            f"times must differ in their first six digits, which label their rows; got {values}."
        )
    return values
