"""From each way of stating a hazard or a rate to a piecewise linear cumulative curve."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...samples.arrays import Array, middles
from ...utils.settings import check_positive, is_number
from .piecewise import Piecewise

HazardRatio = float | Piecewise | Callable[..., Any]
# Also a Mixture, a frozen scipy.stats distribution or a fitted lifelines model: no base class.
Control = Any

_FEW_PIECES = 3
_CERTAIN = 1e4  # a cumulative hazard that nobody survives


@dataclass(frozen=True)
class Mixture:
    """What `with_cure` returns: the share who are cured, and the survival of the others."""

    cured: float
    others: Control


def kept(survival: Control) -> Control:
    """A copy of a lifelines fitter, since those are often fitted again; anything else as it is."""
    return copy.copy(survival) if hasattr(survival, "event_table") else survival


class Curve(NamedTuple):
    """A non-decreasing function that is linear between its knots."""

    knots: Array
    values: Array

    def at(self, time: Array) -> Array:
        """The value at each time."""
        return np.interp(time, self.knots, self.values)

    def time_to(self, value: Array) -> Array:
        """When each value is reached; infinity if that is past the last knot."""
        return np.interp(value, self.values, self.knots, right=np.inf)


class InverseCurves:
    """`Curve.time_to` for many random values at once, on curves that end at the same time."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self._curves, self._end = curves, curves[0].knots[-1]
        rises = [np.diff(curve.values) for curve in curves]
        n_pieces = max(map(len, rises))
        self._is_simple = n_pieces <= _FEW_PIECES and np.concatenate(rises).min() > 1e-300
        if self._is_simple:
            # By piece and curve. A curve with fewer pieces starts with empty ones.
            self._rises, self._paces = np.zeros((2, n_pieces, len(curves)))
            for place, (curve, rise) in enumerate(zip(curves, rises, strict=True)):
                self._rises[-len(rise) :, place] = rise
                self._paces[-len(rise) :, place] = np.diff(curve.knots) / rise

    def overwrite(self, values: Array, curve: Array | int) -> Array:
        """Replace contiguous values by their times; `curve` numbers each one's curve."""
        if not self._is_simple:
            for place, each in enumerate(self._curves):
                cells = np.flatnonzero(np.broadcast_to(curve == place, values.shape))
                values.ravel()[cells] = each.time_to(values.take(cells))
            return values
        # Adding up the time spent in each piece avoids interp's search, which is slow at random.
        earlier = []
        for rises, paces in zip(self._rises[:-1], self._paces, strict=False):
            within = np.minimum(values, rises.take(curve))
            values -= within
            within *= paces.take(curve)
            earlier.append(within)
        values *= self._paces[-1].take(curve)
        for time in earlier:
            values += time
        values.ravel()[np.flatnonzero(values > self._end)] = np.inf
        return values


def as_piecewise(name: str, spec: float | Piecewise) -> Piecewise:
    """Read a number as a constant."""
    if isinstance(spec, Piecewise):
        return spec
    check_positive(name, spec, or_zero=True)
    return Piecewise([spec])


def _accumulate(knots: Array, increments: Array) -> Curve:
    return Curve(knots, np.append(0, np.cumsum(increments)))


def _uncured(survival: Control) -> Control:
    return _uncured(survival.others) if isinstance(survival, Mixture) else survival


def _knots(specs: list[Any], scale: float, horizon: float) -> Array:
    """The breaks of step functions, which are then exact, and a fine grid for anything else."""
    inner = map(_uncured, specs)
    parts: list[Any] = [[0, horizon], *(s.breaks for s in inner if isinstance(s, Piecewise))]
    if not all(isinstance(spec, Piecewise) or is_number(spec) for spec in specs):
        parts += [np.linspace(0, horizon, 4097), np.geomspace(1e-7 * scale, horizon, 5000)]
    knots = np.unique(np.concatenate(parts))
    return knots[knots <= horizon]


def ramp_up_curve(shape: Piecewise, length: float) -> Curve:
    """The share enrolled by each time, at relative rates over an accrual of the given length."""
    knots = np.unique(np.minimum([0, *shape.breaks, length], length))
    enrolled = _accumulate(knots, np.diff(knots) * shape(knots[:-1])).values
    if not enrolled[-1] > 0:
        raise ValueError(f"accrual_rate enrols nobody within accrual_time={length:g}.")
    return Curve(knots, enrolled / enrolled[-1])


def accrual_curve(rate: float | Piecewise, n: int) -> Curve:
    """The share of the `n` patients enrolled by each time."""
    rate = as_piecewise("accrual_rate", rate)
    knots = np.array([0, *rate.breaks])
    enrolled = _accumulate(knots, np.diff(knots) * rate.values[:-1]).values
    period = int(np.searchsorted(enrolled, n)) - 1
    if rate.values[period] == 0:
        raise ValueError(f"accrual_rate enrols only {enrolled[-1]:g} patients, but n is {n}.")
    end = knots[period] + (n - enrolled[period]) / rate.values[period]
    return Curve(np.append(knots[: period + 1], end), np.append(enrolled[: period + 1] / n, 1))


def arm_hazards(
    control: Control, ratio: HazardRatio, scale: float, horizon: float
) -> tuple[Curve, Curve]:
    """The cumulative hazards of control and treatment, up to `horizon`."""
    knots = _knots([control, ratio], scale, horizon)
    increments = hazard_increments("control", control, knots)
    ratios = np.minimum(ratio_at(ratio, middles(knots)), 1e100)
    return _accumulate(knots, increments), _accumulate(knots, increments * ratios)


def stated_hazards(
    control: Control, treatment: Control, scale: float, horizon: float
) -> tuple[Curve, Curve]:
    """The same, where each arm's survival is given by itself."""
    knots = _knots([control, treatment], scale, horizon)
    return (
        _accumulate(knots, hazard_increments("control", control, knots)),
        _accumulate(knots, hazard_increments("treatment", treatment, knots)),
    )


def implied_ratio(control: Curve, treated: Curve, times: Array) -> Array:
    """The hazard ratio of two curves with the same knots; 1 where neither has a hazard."""
    piece = np.searchsorted(control.knots[1:-1], times, side="right")
    below, above = np.diff(control.values)[piece], np.diff(treated.values)[piece]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == below, 1, above / below)


def hazard_increments(name: str, survival: Control, knots: Array) -> Array:
    """What the cumulative hazard gains between the knots. `name` is the user's argument."""
    if isinstance(survival, Piecewise) or is_number(survival):
        return as_piecewise(name, survival)(middles(knots)) * np.diff(knots)
    with np.errstate(all="ignore"):  # the tails of a distribution overflow harmlessly
        cumulative = np.minimum(_cumulative_hazard(name, survival, knots), _CERTAIN)
    increments = np.diff(cumulative, prepend=0)
    if not (increments > -1e-9).all():
        time = knots[1:][~(increments > -1e-9)][0]
        raise ValueError(f"{name} is not a survival curve: it rises or is NaN at time {time:g}.")
    return np.maximum(increments, 0)


def _cumulative_hazard(name: str, survival: Control, knots: Array) -> Array:
    """At each knot after 0."""
    times = knots[1:]
    if isinstance(survival, Mixture):
        others = np.cumsum(hazard_increments(name, survival.others, knots))
        return -np.logaddexp(np.log(survival.cured), np.log1p(-survival.cured) - others)
    if hasattr(survival, "dist") and hasattr(survival, "logpdf"):
        if survival.cdf(0) > 0:
            raise ValueError(f"{name} gives negative times. Use a distribution on (0, inf).")
        return -survival.logsf(times)
    if (steps := _step_curve(survival)) is not None:
        return _smoothed_cumulative_hazard(*steps, times)
    if hasattr(survival, "cumulative_hazard_at_times") and hasattr(survival, "params_"):
        return survival.cumulative_hazard_at_times(times).to_numpy()
    raise ValueError(
        f"{name} must be a hazard, a Piecewise hazard, a cure model from with_cure, a frozen "
        "continuous scipy.stats distribution or a fitted univariate lifelines model; "
        f"got {survival!r}."
    )


def _step_curve(control: Control) -> tuple[Array, Array] | None:
    """The times and survival of a fitted Kaplan-Meier or similar estimate."""
    if not hasattr(control, "event_table") or hasattr(control, "params_"):
        return None
    if hasattr(control, "survival_function_"):
        curve = control.survival_function_
    elif hasattr(control, "cumulative_hazard_"):
        curve = np.exp(-control.cumulative_hazard_)
    else:
        return None
    # A `timeline` can run past the data, where the curve is level only for want of patients.
    time, end = curve.index.to_numpy(dtype=float), float(control.event_table.index[-1])
    known = slice(np.searchsorted(time, end) + 1)
    return np.minimum(time[known], end), curve.to_numpy()[known, 0]


def known_until(control: Control) -> float:
    """The time past which a step curve is extrapolated; infinity for other controls."""
    steps = _step_curve(_uncured(control))
    return np.inf if steps is None or steps[1][-1] == 0 else float(steps[0][-1])


def _smoothed_cumulative_hazard(time: Array, survival: Array, times: Array) -> Array:
    """Join the steps' corners, and go on at the mean hazard of the last third of follow-up."""
    corners = (np.diff(survival, prepend=1) < 0) & (time > 0)
    corners[-1] = True
    end = time[-1]
    joined = np.append(0, time[corners]), np.append(1, survival[corners])
    within = -np.log(np.interp(times, *joined))
    if survival[-1] == 0:
        return within
    late_hazard = np.log(np.interp(end * 2 / 3, *joined) / survival[-1]) / (end / 3)
    return within + late_hazard * np.maximum(times - end, 0)


def ratio_at(ratio: HazardRatio, times: Array) -> Array:
    """Evaluate a hazard ratio given as a number, a `Piecewise` or a function of time."""
    if not callable(ratio):
        ratio = as_piecewise("hazard_ratio", ratio)
    with np.errstate(over="ignore"):
        try:
            values = np.broadcast_to(np.asarray(ratio(times.copy()), dtype=float), times.shape)
        except (TypeError, ValueError):  # written for one time, with `if` or `math`
            values = np.array([_call_with_one_time(ratio, time) for time in times.tolist()])
    if not (values >= 0).all():
        first = np.argmin(values >= 0)
        raise ValueError(
            f"hazard_ratio must be 0 or more, but is {values[first]:g} at time {times[first]:g}."
        )
    return values


def _call_with_one_time(ratio: Callable[..., Any], time: float) -> float:
    try:
        return float(ratio(time))
    except OverflowError:
        return np.inf
