"""Conditional exceedance probabilities of a Gaussian maximum of rank 3 or less.

Each is the chance that another statistic is larger, found by quadrature along polygon edges.
"""

import numpy as np
from scipy import special

from ..samples.arrays import Array, positions_within

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANEL_WIDTH = 0.8


def edge_exceedance(constraints: Array, threshold: Array) -> Array:
    """Each trial's sum of them, from constraints shaped ``(trials, faces, edges, 2)``.

    An edge at distance h is traced by r = h·cosh(w). The probability beyond it is
    ∫ P(Z > c·s) / (P(Z > c)·s·cosh(w)) dw / 2π with s² = 1 + r², which is smooth even where
    two statistics are almost the same.
    """
    lower, upper = _edge_ends(constraints, np.where(threshold < 0, -1.0, 1.0))
    nearness = np.hypot(constraints[..., 0], constraints[..., 1])
    is_edge = (lower < upper) & (nearness > 1e-100)
    trial = is_edge.nonzero()[0]
    distance, level = 1 / nearness[is_edge], np.abs(threshold)[trial]

    # Past this reach either the normal tail or 1 / (s·cosh w) is below 1e-13.
    reach = np.minimum(8 / np.maximum(level * distance, 1e-100), np.sqrt(1e13 / distance))
    reach = np.arccosh(np.maximum(reach, 1))
    start = np.maximum(np.arcsinh(lower[is_edge]), -reach)
    length = np.maximum(np.minimum(np.arcsinh(upper[is_edge]), reach) - start, 0)

    n_panels = np.ceil(length / _PANEL_WIDTH).astype(int)
    edge = np.arange(len(trial)).repeat(n_panels)
    width = length[edge] / n_panels[edge]
    centre = start[edge] + width * (positions_within(n_panels) + 0.5)
    cosh = np.cosh(centre[:, None] + width[:, None] / 2 * _NODES)
    radius, level = distance[edge, None] * cosh, level[edge, None]
    stretch = np.sqrt(1 + radius**2)
    tail_ratio = special.erfcx(level * stretch / np.sqrt(2)) / special.erfcx(level / np.sqrt(2))
    tail_ratio *= np.exp(-((level * radius) ** 2) / 2)
    panels = (tail_ratio / (stretch * cosh) * _WEIGHTS).sum(axis=1) * width / (4 * np.pi)
    return np.bincount(trial[edge], panels, minlength=len(threshold))


def _edge_ends(constraints: Array, sense: Array) -> tuple[Array, Array]:
    """Clip each line by all the others; the ends are tangents of the angle from its foot."""
    x, y = constraints[..., 0, None], constraints[..., 1, None]
    other_x, other_y = x.swapaxes(2, 3), y.swapaxes(2, 3)
    sense = sense[:, None, None, None]
    slope = sense * (x * other_y - y * other_x) + 0.0  # adding 0 turns -0.0 into 0.0
    slack = sense * (x * (x - other_x) + y * (y - other_y))
    # A parallel line gives ±inf. The line itself and absent ones give NaN, which fmin skips.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        bound = slack / slope
    lower = np.fmax.reduce(bound, axis=3, where=slope < 0, initial=-np.inf)
    upper = np.fmin.reduce(bound, axis=3, where=slope >= 0, initial=np.inf)
    return lower, upper
