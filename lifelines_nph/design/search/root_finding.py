"""Finding where a power curve first reaches its target."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_PLATEAU = 1e-4
NEAR = 0.15  # a peak between two candidates is taken to be no higher than this above both


class Bracket(NamedTuple):
    """The first `value` found to have enough power, and one `before` it; or else the best."""

    before: float
    value: float
    power: float


def first_on_scan(
    power_at: Callable[[float], float],
    target: float,
    candidates: Sequence[float],
    precision: float = 1e-3,
) -> Bracket:
    """Scan a curve that may rise and fall, looking into each peak that could reach the target."""
    seen: list[Bracket] = []

    def peak_between(low: float, high: float) -> Bracket:
        found = optimize.minimize_scalar(
            lambda x: -power_at(x), bounds=(low, high), options={"xatol": precision * abs(high)}
        )
        return Bracket(low, float(found.x), -float(found.fun))

    peaks = []
    for place, value in enumerate([*candidates, None]):
        before = seen[-1].value if seen else candidates[0]
        point = Bracket(before, before, -1)  # past the last candidate
        if value is not None:
            point = Bracket(before, value, power_at(value))
        rose = place == 1 or (place > 1 and seen[-1].power > seen[-2].power + _PLATEAU)
        is_peak = rose and max(point.power, target - NEAR) < seen[-1].power
        if is_peak and seen[-1].before < point.value:
            peaks.append(peak_between(seen[-1].before, point.value))
        for found in (*peaks[-1:], point):
            if found.power >= target:
                return found
        seen.append(point)
    best = max(point.power for point in seen + peaks)
    return next(point for point in seen + peaks if point.power >= best - _PLATEAU)


def root_within(power_at: Callable[[float], float], target: float, bracket: Bracket) -> float:
    """Where a smooth curve reaches the target within a bracket."""
    before, value, _ = bracket
    if before == value:
        return value
    precision = 1e-7 * abs(value)
    root = optimize.brentq(lambda x: power_at(x) - target, before, value, xtol=precision)
    return min(root + 2 * precision, value)


def first_reaching(
    power_at: Callable[[int], float],
    target: float,
    guess: float,
    least: int,
    most: int,
    tolerance: float = 0.0,
) -> tuple[int, float]:
    """The smallest whole number with enough power, or else `most`, and that power.

    The normal quantile of power is nearly linear in the root of the size, which guides each step.
    """
    below: tuple[int, float] | None = None
    above: tuple[int, float] | None = None
    size = int(np.clip(round(guess), least, most))
    for attempt in range(1000):
        point = size, power_at(size)
        below, above = (below, point) if point[1] >= target else (point, above)
        margin = max(int(tolerance * size), 1)
        if above and (above[0] == least or (below and above[0] - below[0] <= margin)):
            return above
        if not above and size == most:
            break
        if below and above:
            estimate = _interpolate(below, above, target)
            # Interpolation can creep along one side; a bisection now and then prevents that.
            estimate = (below[0] + above[0]) / 2 if attempt > 4 and attempt % 2 else estimate
            inset = min(margin, (above[0] - below[0]) // 2)
            low, high = below[0] + inset, above[0] - inset
        else:
            estimate, stride = _interpolate((0, 0.025), point, target), margin * 2**attempt
            low, high = (size // 4, size - stride) if above else (size + stride, size * 4)
        size = int(np.clip(np.clip(math.ceil(estimate), low, max(low, high)), least, most))
    return point


def _interpolate(one: tuple[int, float], other: tuple[int, float], target: float) -> float:
    start, end, goal = special.ndtri(np.clip([one[1], other[1], target], 1e-6, 1 - 1e-6))
    fraction = np.clip((goal - start) / max(end - start, 1e-3), 0, 10)
    return float((one[0] ** 0.5 + fraction * (other[0] ** 0.5 - one[0] ** 0.5)) ** 2)
