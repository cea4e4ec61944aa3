"""From each way of stating a hazard or a rate to a piecewise linear cumulative curve."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..samples.arrays import Array, middles
from ..settings import check_positive, is_number
from .piecewise import Piecewise

HazardRatio = float | Piecewise | Callable[..., Any]
# Also a frozen scipy.stats distribution or a fitted lifelines model, which share no base class.
Control = Any

_FEW_PIECES = 3
_CERTAIN = 1e4  # a cumulative hazard that nobody survives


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


def _knots(specs: list[Any], scale: float, horizon: float) -> Array:
    """The breaks of step functions, which are then exact, and a fine grid for anything else."""
    parts: list[Any] = [[0, horizon], *(s.breaks for s in specs if isinstance(s, Piecewise))]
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
    increments = _control_increments(control, knots)
    ratios = np.minimum(ratio_at(ratio, middles(knots)), 1e100)
    return _accumulate(knots, increments), _accumulate(knots, increments * ratios)


def _control_increments(control: Control, knots: Array) -> Array:
    if isinstance(control, Piecewise) or is_number(control):
        return as_piecewise("control", control)(middles(knots)) * np.diff(knots)
    with np.errstate(all="ignore"):  # the tails of a distribution overflow harmlessly
        cumulative = np.minimum(_cumulative_hazard(control, knots[1:]), _CERTAIN)
    increments = np.diff(cumulative, prepend=0)
    if not (increments > -1e-9).all():
        time = knots[1:][~(increments > -1e-9)][0]
        raise ValueError(f"control is not a survival curve: it rises or is NaN at time {time:g}.")
    return np.maximum(increments, 0)


def _cumulative_hazard(control: Control, times: Array) -> Array:
    if hasattr(control, "dist") and hasattr(control, "logpdf"):
        if control.cdf(0) > 0:
            raise ValueError("control gives negative times. Use a distribution on (0, inf).")
        return -control.logsf(times)
    if (steps := _step_curve(control)) is not None:
        return _smoothed_cumulative_hazard(*steps, times)
    if hasattr(control, "cumulative_hazard_at_times") and hasattr(control, "params_"):
        return control.cumulative_hazard_at_times(times).to_numpy()
    raise ValueError(
        "control must be a hazard, a Piecewise hazard, a frozen continuous scipy.stats "
        f"distribution or a fitted univariate lifelines model; got {control!r}."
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
    steps = _step_curve(control)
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
