"""Finding where a power curve first reaches its target."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

_PLATEAU = 1e-4


def first_on_scan(
    power_at: Callable[[float], float], target: float, candidates: list[float]
) -> tuple[float, float]:
    """Where a smooth curve that may fall again first reaches the target, or else peaks."""
    powers: list[float] = []
    while len(powers) < len(candidates) and max(powers, default=0) < target:
        powers.append(power_at(candidates[len(powers)]))
    enough = target if powers[-1] >= target else max(powers) - _PLATEAU
    best = int(np.argmax(np.array(powers) >= enough))
    before, value = candidates[max(best - 1, 0)], candidates[best]
    if best + 1 < len(powers):  # the peak may lie between two candidates
        bounds = before, candidates[best + 1]
        tolerance = {"xatol": 1e-3 * bounds[1]}
        peak = optimize.minimize_scalar(lambda x: -power_at(x), bounds=bounds, options=tolerance)
        value = float(peak.x) if -peak.fun > powers[best] + _PLATEAU else value
    if before < value and power_at(value) >= target:
        precision = 1e-7 * value
        root = optimize.brentq(lambda x: power_at(x) - target, before, value, xtol=precision)
        value = min(root + 2 * precision, value)
    return value, power_at(value)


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
