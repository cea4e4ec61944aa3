"""Weightings of the event times in a log-rank test or a Cox score.

Wherever a weighting is asked for, these are accepted:

- an object of this module;
- a ``(rho, gamma)`` tuple, for `FlemingHarrington`;
- a name: ``"logrank"``, ``"gehan"`` or ``"wilcoxon"``, ``"tarone-ware"``, ``"peto"``,
  ``"modified-peto"``;
- a function whose parameters are named from ``time`` (or ``t``), ``survival`` (or ``s``),
  ``at_risk`` and ``events``. It gets one array for each, over the event times of one stratum,
  and returns the weights.

S, or ``survival``, is the pooled Kaplan-Meier estimate just before the time, within the stratum.
With competing events it is one less the pooled cumulative incidence.
"""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeGuard, cast

import numpy as np
from typing_extensions import override

from .samples.arrays import Array, at_or_before, changes, divide
from .samples.risk_table import RiskTable
from .utils.cautions import Caution
from .utils.settings import bare, check_fraction, check_positive, is_number
from .utils.time_words import NO_UNIT

__all__ = ["Crossing", "Delayed", "FlemingHarrington", "Modest"]


class Weighting(ABC):
    """A rule that weights the rows of a risk table. Its string is its label in results."""

    changes_sign: ClassVar[bool] = False  # by design; a user's function may too, unannounced

    @abstractmethod
    def of_table(self, table: RiskTable) -> Array:
        """One weight for each row."""


WeightingLike = Weighting | tuple[float, float] | str | Callable[..., Any]


@dataclass(frozen=True)
class FlemingHarrington(Weighting):
    """The weight ``S**rho * (1 - S)**gamma``.

    Parameters
    ----------
    rho : float
        Emphasis on early events, 0 or more.
    gamma : float
        Emphasis on late events, 0 or more. With both at 0 this is the log-rank test.

    Examples
    --------
    >>> print(FlemingHarrington(0, 1))
    FH(0,1)
    """

    rho: float
    gamma: float

    def __post_init__(self) -> None:
        check_positive("rho", self.rho, or_zero=True)
        check_positive("gamma", self.gamma, or_zero=True)

    def __str__(self) -> str:
        return f"FH({self.rho:g},{self.gamma:g})"

    @override
    def of_table(self, table: RiskTable) -> Array:
        if not self.rho and not self.gamma:
            return table.ones
        if not self.gamma:
            return _power(table.survival, self.rho)
        late = _power(table.incidence, self.gamma)
        return late * _power(table.survival, self.rho) if self.rho else late


def _power(base: Array, exponent: float) -> Array:
    if exponent == 4:  # the check for early harm runs on most fits, and `**` is slow
        return np.square(np.square(base))
    return base if exponent == 1 else base**exponent


@dataclass(frozen=True, kw_only=True)
class Modest(Weighting):
    """Magirr and Burman's modest weight ``1 / max(S, s_star)``.

    It rises from 1 and then stays level, so it stresses late events without discounting
    early harm.

    Parameters
    ----------
    s_star : float, optional
        The survival at which the weight stops rising, in (0, 1].
    t_star : float, optional
        The time at which it stops rising. Give this or `s_star`.

    Examples
    --------
    >>> print(Modest(s_star=0.5))
    modest(s_star=0.5)
    """

    s_star: float | None = None
    t_star: float | None = None

    def __post_init__(self) -> None:
        if (self.s_star is None) == (self.t_star is None):
            raise ValueError("Modest needs exactly one of s_star and t_star.")
        if self.s_star is None:
            check_positive("t_star", self.t_star, or_zero=True)
        elif not (is_number(self.s_star) and 0 < self.s_star <= 1):
            raise ValueError(f"s_star must be a number in (0, 1]; got {self.s_star!r}.")

    def __str__(self) -> str:
        if self.s_star is None:
            return f"modest(t_star={self.t_star:g})"
        return f"modest(s_star={self.s_star:g})"

    @override
    def of_table(self, table: RiskTable) -> Array:
        if self.s_star is not None:
            return 1 / np.maximum(table.survival, self.s_star)
        is_rising = at_or_before(table.time, cast(float, self.t_star))
        floor = table.product_before(1 - table.hazard * is_rising)
        with np.errstate(divide="ignore"):
            return np.where(table.events > 0, 1 / floor, 1 / np.where(floor > 0, floor, 1))


@dataclass(frozen=True)
class Delayed(Weighting):
    """Weight 1 from `t0` on and 0 before it: the best test for a known delay.

    Parameters
    ----------
    t0 : float
        The time from which events count.

    Examples
    --------
    >>> print(Delayed(4))
    delayed(4)
    """

    t0: float

    def __post_init__(self) -> None:
        check_positive("t0", self.t0, or_zero=True)

    def __str__(self) -> str:
        return f"delayed({self.t0:g})"

    @override
    def of_table(self, table: RiskTable) -> Array:
        return at_or_before(self.t0, table.time).astype(float)


@dataclass(frozen=True)
class Crossing(Weighting):
    """Cheng and He's weight for crossing hazards, rising from -1 through 0 to 1.

    Parameters
    ----------
    theta : float, default 0.5
        The pooled share of patients with an event, ``1 - S``, at which the weight is 0.

    Examples
    --------
    >>> print(Crossing(0.25))
    crossing(0.25)
    """

    changes_sign: ClassVar[bool] = True

    theta: float = 0.5

    def __post_init__(self) -> None:
        check_fraction("theta", self.theta)

    def __str__(self) -> str:
        return f"crossing({self.theta:g})"

    @override
    def of_table(self, table: RiskTable) -> Array:
        past = table.incidence - self.theta
        return np.minimum(past, 0) / self.theta + np.maximum(past, 0) / (1 - self.theta)


def _peto(table: RiskTable) -> Array:
    factors = 1 - table.events / (table.at_risk + 1)
    return table.product_before(factors) * factors


_RANK_WEIGHTS: dict[str, Callable[[RiskTable], Array]] = {
    "gehan": lambda table: table.at_risk,
    "tarone-ware": lambda table: np.sqrt(table.at_risk),
    "peto": _peto,
    "modified-peto": lambda table: _peto(table) * table.at_risk / (table.at_risk + 1),
}


@dataclass(frozen=True)
class _Named(Weighting):
    name: str

    def __repr__(self) -> str:
        return repr(self.name)

    def __str__(self) -> str:
        return self.name

    def of_table(self, table: RiskTable) -> Array:
        return _RANK_WEIGHTS[self.name](table)


class Schemper(Weighting):
    """Survival over the chance of being uncensored, up to a constant: for `WeightedCoxHR` alone."""

    def __str__(self) -> str:
        return "Schemper"

    @override
    def of_table(self, table: RiskTable) -> Array:
        return divide(table.survival**2, table.at_risk)


_ARGUMENTS = {
    "time": "time",
    "t": "time",
    "survival": "survival",
    "s": "survival",
    "at_risk": "at_risk",
    "events": "events",
}


@dataclass(frozen=True)
class _UserFunction(Weighting):
    function: Callable[..., Any]
    parameters: tuple[str, ...]

    def __str__(self) -> str:
        return getattr(self.function, "__name__", "custom").replace("<lambda>", "custom")

    def of_table(self, table: RiskTable) -> Array:
        # One call for each stratum of each trial, so that a function may use its whole input.
        shape = table.events.shape
        inputs = {
            name: np.broadcast_to(getattr(table, _ARGUMENTS[name.lower()]), shape)
            for name in self.parameters
        }
        strata = np.broadcast_to(0 if table.stratum is None else table.stratum, shape)
        weights = np.zeros(shape)
        for trial, events in enumerate(table.events):
            used = np.flatnonzero(events) if len(weights) > 1 else np.arange(len(events))
            for rows in np.split(used, np.flatnonzero(changes(strata[trial, used])))[1:]:
                arguments = {name: values[trial, rows] for name, values in inputs.items()}
                weights[trial, rows] = self._call(arguments, len(rows))
        return weights

    def _call(self, arguments: dict[str, Array], n_times: int) -> Array:
        weights = np.asarray(self.function(**arguments), dtype=float)
        if weights.shape not in ((), (n_times,)):
            raise ValueError(
                Caution(
                    f"The weighting {self} did not give one weight for each event time.",
                    f"It returned shape {weights.shape} for {n_times} event times.",
                )
            )
        return weights


def _wrap(function: Callable[..., Any]) -> Weighting:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    required = [parameter for parameter in parameters if parameter.default is parameter.empty]
    if not required or any(
        parameter.name.lower() not in _ARGUMENTS or parameter.kind is parameter.POSITIONAL_ONLY
        for parameter in required
    ):
        raise ValueError(
            "A weighting function asks for its inputs by name. Name its parameters from time, "
            "survival, at_risk and events, as in `lambda survival: 1 - survival`."
        )
    return _UserFunction(function, tuple(parameter.name for parameter in required))


def as_weighting(spec: object) -> Weighting:
    """Turn any accepted spelling into a weighting."""
    if isinstance(spec, Weighting):
        return spec
    if _is_pair(spec):
        return FlemingHarrington(*spec)
    if callable(spec) and not isinstance(spec, type):
        return _wrap(spec)
    name = spec.lower().replace("_", "-") if isinstance(spec, str) else ""
    if name in ("logrank", "log-rank"):
        return FlemingHarrington(0, 0)
    if name in _RANK_WEIGHTS or name == "wilcoxon":
        return _Named("gehan" if name == "wilcoxon" else name)
    raise ValueError(
        f"{spec!r} is not a weighting. Use an object from lifelines_nph.weightings, a "
        f"(rho, gamma) tuple, a function, or one of logrank, wilcoxon, {', '.join(_RANK_WEIGHTS)}."
    )


def parse_weighting(text: str) -> Weighting | None:
    """The weighting that a label such as ``FH(0,1)`` or ``modest(s_star=0.5)`` stands for."""
    pattern = r"([a-z-]+)(?:\((?:([st]_star)=)?([\d.,]+)\))?"
    if not (match := re.fullmatch(pattern, text.lower().replace(" ", ""))):
        return None
    name, keyword, numbers = match.groups()
    if numbers is None:
        return as_weighting(name) if name in (*_RANK_WEIGHTS, "wilcoxon") else None
    values = [float(number) for number in numbers.split(",") if re.fullmatch(r"\d*\.?\d+", number)]
    if len(values) != numbers.count(",") + 1 or (keyword is None) == (name == "modest"):
        return None
    kinds: dict[tuple[str, int], Any] = {
        ("fh", 2): FlemingHarrington,
        ("delayed", 1): Delayed,
        ("crossing", 1): Crossing,
    }
    if (name, len(values)) == ("modest", 1):
        return Modest(**{keyword: values[0]})
    return kinds[name, len(values)](*values) if (name, len(values)) in kinds else None


def _is_pair(spec: object) -> TypeGuard[Sequence[float]]:
    return isinstance(spec, tuple | list) and len(spec) == 2 and all(map(is_number, spec))


_OF_RISK_SET = (_Named("gehan"), _Named("tarone-ware"))
LOGRANK: tuple[Weighting, ...] = (FlemingHarrington(0, 0),)

_PRESETS: dict[str, list[WeightingLike]] = {
    "maxcombo": [(0, 0), (0, 1), (1, 0), (1, 1)],
    "lee1996": [(0, 0), (2, 0), (0, 2), (2, 2)],
    "lee2007": [(1, 0), (0, 1)],
    "karrison": [(0, 0), (1, 0), (0, 1)],
    "kosorok-lin": [(0, 0), (0, 1), (4, 0), (4, 1)],
    "robust-modest": [(0, 0), Modest(s_star=0.5)],
}
_BY_BARE_NAME = {bare(name): [*map(as_weighting, specs)] for name, specs in _PRESETS.items()}


def as_weightings(specs: object) -> list[Weighting]:
    """Turn a preset's name or a list of spellings into weightings."""
    if isinstance(specs, str):
        if preset := _BY_BARE_NAME.get(bare(specs)):
            return list(preset)
    elif isinstance(specs, Sequence) and len(specs) and not _is_pair(specs):
        return [as_weighting(spec) for spec in specs]
    raise ValueError(
        f"weightings must be a list such as [(0, 0), (0, 1)], or one of the presets "
        f"{', '.join(map(repr, _PRESETS))}; got {specs!r}."
    )


def reads_counts(weighting: Weighting) -> bool:
    """Whether a user's function reads whole counts, which a trial's expected data lack."""
    names = weighting.parameters if type(weighting) is _UserFunction else ()
    return any(name.lower() in ("at_risk", "events") for name in names)


def reads_risk_set(weighting: Weighting) -> bool:
    """Whether the weights depend on the number at risk, and so on how many have enrolled."""
    return reads_counts(weighting) or weighting in _OF_RISK_SET


def reads_numbers(weighting: Weighting) -> bool:
    """Whether the weights need more than the time and the pooled curve."""
    return reads_counts(weighting) or isinstance(weighting, _Named)


def blocks_for(weightings: Sequence[Weighting], table: RiskTable) -> Iterable[RiskTable]:
    """The table in blocks, or whole if some weight needs more than its own row and survival."""
    return table.blocks() if all(map(_reads_own_row, weightings)) else (table,)


def _reads_own_row(weighting: Weighting) -> bool:
    if type(weighting) is Modest:
        return weighting.t_star is None
    return type(weighting) in (FlemingHarrington, Delayed, Crossing) or weighting in _OF_RISK_SET


def require_stable(weighting: Weighting) -> None:
    """Refuse a user's weights that change between the looks of a trial, as more is seen."""
    if isinstance(weighting, _UserFunction):
        time, ones = np.geomspace(0.01, 1000, 40)[None], np.ones((1, 40))
        at_risk = 41 - np.cumsum(ones, axis=1)
        whole, part = (
            RiskTable(time[:, :n], at_risk[:, :n], ones[:, :n], ones[:, :n], 0 * ones[:, :n])
            for n in (40, 15)
        )
        with np.errstate(all="ignore"):
            early, alone = weighting.of_table(whole)[:, :15], weighting.of_table(part)
        if not np.allclose(early, alone, equal_nan=True):
            raise ValueError(
                Caution(
                    f"The weighting {weighting} gives an event a weight that depends on later "
                    "events, so it would change from look to look.",
                    "Weight each time by itself.",
                )
            )


def settled_from(weighting: Weighting) -> float:
    """The follow-up from which a weighting no longer changes with more of it."""
    return (weighting.t_star or 0) if isinstance(weighting, Modest) else 0


def label_weightings(weightings: Sequence[Weighting]) -> list[str]:
    """Label weightings, numbering any repeats."""
    labels = [str(weighting) for weighting in weightings]
    return [
        f"{label} #{labels[:place].count(label) + 1}" if label in labels[:place] else label
        for place, label in enumerate(labels)
    ]


def weigh(weighting: Weighting, table: RiskTable) -> Array:
    """Compute a weighting's weights, refusing any that are not finite."""
    weights = weighting.of_table(table)
    if type(weighting) is FlemingHarrington:  # the usual case, and always finite
        return weights
    if isinstance(weighting, _UserFunction | Modest) and not np.isfinite(weights).all():
        time = np.broadcast_to(table.time, weights.shape)[~np.isfinite(weights)][0]
        raise ValueError(f"The weighting {weighting} is not finite at {NO_UNIT.point(time)}.")
    return weights
