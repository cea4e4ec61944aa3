"""How much of a trial's alpha may have been spent by each look."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..tables.columns import as_list
from ..utils.settings import bare, check_positive, is_number

Spending = str | tuple[str, float] | Sequence[float] | Callable[[float], float]

_NAMED: dict[str, Callable[[float, float], float]] = {
    "obrienfleming": lambda alpha, t: 2 * special.ndtr(special.ndtri(alpha / 2) / math.sqrt(t)),
    "pocock": lambda alpha, t: alpha * math.log1p((math.e - 1) * t),
}
_FAMILIES: dict[str, Callable[[float, float], float]] = {
    "hwangshihdecani": lambda g, t: math.expm1(-g * t) / math.expm1(-g) if g else t,
    "power": lambda rho, t: t**rho,
}
_WORDS = {
    "obrienfleming": "Lan-DeMets spending of the O'Brien-Fleming type",
    "pocock": "Lan-DeMets spending of the Pocock type",
    "hwangshihdecani": "Hwang-Shih-DeCani spending with gamma = {:g}",
    "power": "Kim-DeMets power spending with rho = {:g}",
    "haybittlepeto": "Haybittle-Peto bounds of z = {:g}",
}
_CHOICES = (
    "spending must be 'obrien-fleming', 'pocock', ('hwang-shih-decani', gamma), ('power', rho), "
    "('haybittle-peto', z), a function of spending time, or the cumulative alpha at each interim"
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


def _name(spending: Spending) -> str:
    return "" if callable(spending) or by_look(spending) is not None else bare(as_list(spending)[0])


def fixed_bound(spending: Spending) -> float | None:
    """Haybittle and Peto's bound for every interim, if that is the rule."""
    is_fixed = _name(spending) == "haybittlepeto" and len(as_list(spending)) == 2
    return as_list(spending)[1] if is_fixed else None


def follows_time(spending: Spending) -> bool:
    """Whether a look's alpha depends on its spending time."""
    return by_look(spending) is None and fixed_bound(spending) is None


def spending_words(spending: Spending) -> str:
    """The rule as a protocol names it."""
    if (values := by_look(spending)) is not None:
        return f"a fixed cumulative alpha at each interim ({', '.join(f'{v:g}' for v in values)})"
    if callable(spending):
        return "the protocol's own spending function"
    return _WORDS[_name(spending)].format(*as_list(spending)[1:])


def cumulative_alpha(spending: Spending, alpha: float, sides: int, time: float, look: int) -> float:
    """What may be spent, on both sides together, by the interim of this place and time."""
    if time >= 1:
        return alpha
    if (values := by_look(spending)) is not None:
        return float([0, *values][min(look + 1, len(values))])
    if time <= 0:
        return 0.0
    if fixed_bound(spending) is not None:
        return math.nan  # it follows from the bounds
    if callable(spending):
        return min(float(spending(time)), alpha)
    name, *parameter = as_list(spending)
    if parameter:
        return alpha * _FAMILIES[bare(name)](parameter[0], time)
    return sides * float(_NAMED[bare(name)](alpha / sides, time))


def rescaled(spending: Spending, spent: float, alpha: float, other: float, sides: int) -> float:
    """What a look that spent this much of `alpha` would have spent of an `other` alpha."""
    if _name(spending) != "obrienfleming":
        return other * (spent / alpha)
    now, whole, wanted = special.ndtri(np.array([spent, alpha, other]) / (2 * sides))
    return float(2 * sides * special.ndtr(wanted * now / whole))


def check_beta_spending(spending: Spending) -> None:
    """Require a named function, since the total of beta is not known in advance."""
    if _name(spending) not in _NAMED | _FAMILIES:
        raise ValueError(
            "futility_spending must be 'obrien-fleming', 'pocock', ('hwang-shih-decani', gamma) or "
            f"('power', rho); got {spending!r}."
        )
    check_spending(spending, 0.1, 0, 1)


def check_spending(spending: Spending, alpha: float, n_interims: int, sides: int) -> None:
    """Require a way of spending that rises from 0 to no more than alpha."""
    if (bound := fixed_bound(spending)) is not None:
        check_positive("The Haybittle-Peto bound", bound)
        if sides * special.ndtr(-bound) >= alpha:
            raise ValueError(
                f"A Haybittle-Peto bound of {bound:g} spends all of an alpha of {alpha:g} at the "
                "first look. Give a higher bound, as a z."
            )
        return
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
