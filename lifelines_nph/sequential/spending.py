"""How much of a trial's alpha may have been spent by each look."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..settings import bare, check_positive, is_number
from ..tables.columns import as_list

Spending = str | tuple[str, float] | Sequence[float] | Callable[[float], float]

_NAMED: dict[str, Callable[[float, float], float]] = {
    "obrienfleming": lambda alpha, t: 2 * special.ndtr(special.ndtri(alpha / 2) / math.sqrt(t)),
    "pocock": lambda alpha, t: alpha * math.log1p((math.e - 1) * t),
}
_FAMILIES: dict[str, Callable[[float, float], float]] = {
    "hwangshihdecani": lambda g, t: math.expm1(-g * t) / math.expm1(-g) if g else t,
    "power": lambda rho, t: t**rho,
}
_CHOICES = (
    "spending must be 'obrien-fleming', 'pocock', ('hwang-shih-decani', gamma), ('power', rho), a "
    "function of spending time, or the cumulative alpha at each interim"
)


@dataclass(frozen=True)
class SpendingTable:
    """A user's spending function as its values at equal steps from 0 to 1, which can be saved."""

    values: tuple[float, ...]

    def __call__(self, time: float) -> float:
        """The cumulative alpha, interpolated."""
        return float(np.interp(time, np.linspace(0, 1, len(self.values)), self.values))

    def __repr__(self) -> str:
        return f"<a function, saved as {len(self.values)} values>"


def by_look(spending: Spending) -> list[float] | None:
    """The cumulative alpha at each interim, if that is how spending was given."""
    values = [] if callable(spending) else as_list(spending)
    return values if all(map(is_number, values)) and not callable(spending) else None


def cumulative_alpha(spending: Spending, alpha: float, sides: int, time: float, look: int) -> float:
    """What may be spent, on both sides together, by the interim of this place and time."""
    if time >= 1:
        return alpha
    if (values := by_look(spending)) is not None:
        return float([0, *values][min(look + 1, len(values))])
    if time <= 0:
        return 0.0
    if callable(spending):
        return min(float(spending(time)), alpha)
    name, *parameter = as_list(spending)
    if parameter:
        return alpha * _FAMILIES[bare(name)](parameter[0], time)
    return sides * float(_NAMED[bare(name)](alpha / sides, time))


def check_spending(spending: Spending, alpha: float, n_interims: int) -> None:
    """Require a way of spending that rises from 0 to no more than alpha."""
    if callable(spending):
        values = [spending(time) for time in np.linspace(0.01, 1, 100).tolist()]
        if not all(map(is_number, values)) or not math.isclose(values[-1], alpha, rel_tol=1e-6):
            raise ValueError(
                f"A spending function must give the test's whole alpha, {alpha:g}, at time 1; "
                f"this one gives {values[-1]!r}."
            )
    elif (values := by_look(spending)) is None:  # type: ignore[assignment]
        name, *parameter = as_list(spending)
        if len(parameter) > 1 or bare(name) not in (_FAMILIES if parameter else _NAMED):
            raise ValueError(f"{_CHOICES}; got {spending!r}.")
        if parameter and bare(name) == "power":
            check_positive("rho", parameter[0])
        elif parameter and not (is_number(parameter[0]) and abs(parameter[0]) <= 40):
            raise ValueError(f"gamma must be a number from -40 to 40; got {parameter[0]!r}.")
        return
    elif len(values) != n_interims:
        raise ValueError(
            f"spending has {len(values)} values for {n_interims} interims. Give the cumulative "
            "alpha at each interim; the final look spends the rest."
        )
    if not (np.diff([0, *values, alpha * (1 + 1e-6)]) >= -1e-12 * alpha).all():
        raise ValueError(
            f"spending is cumulative: it must rise from 0 to at most alpha, {alpha:g}."
        )
