"""Newton's method for a batch of Cox models."""

from typing import NamedTuple

import numpy as np

from ..samples.arrays import Array
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .likelihood import Moments, PartialLikelihood
from .time_varying import BasisLikelihood

Likelihood = PartialLikelihood | BasisLikelihood

_MOST_STEPS = 100
_LONGEST_STEP = 4.0
_TOLERANCE = 1e-9
_RUNAWAY_VARIANCE = 1e8
# A ridge this small, relative to the information, moves a finite estimate by about a millionth.
_RIDGE = 1e-8
_HELD_BY_RIDGE = 1e4  # a variance that has grown so much is the ridge's, and not the data's
_RIDGE_TOLERANCE = 1e-5  # rounding in the score, divided by the ridge, rules out `_TOLERANCE`


class Solution(NamedTuple):
    """Estimates on the likelihood's own scale. `at_fault` is a coefficient's index, or -1."""

    coefficients: Array
    moments: Moments
    inverse_information: Array
    is_identified: Array
    at_fault: Array
    is_lost: Array | bool = False  # marks a nuisance coefficient that has no estimate

    @property
    def is_finite(self) -> Array:
        """Whether each trial has an estimate."""
        return self.at_fault < 0

    def require_finite(self, names: list[str]) -> None:
        """Explain why the first trial has no estimate, if it has none."""
        if self.is_finite[0]:
            return
        name = names[self.at_fault[0]]
        if not self.is_identified[0]:
            raise NoInformationError(
                Caution(
                    f"The effect of {name!r} cannot be estimated: among the patients at risk it "
                    "is constant, or collinear with the covariates or strata.",
                    "Leave one of them out.",
                )
            )
        raise NoInformationError(
            Caution(
                f"The hazard ratio for {name!r} is not finite: the events that count all fall on "
                "one side of it, as when an arm or a category has none.",
                "Merge rare categories, or use a test, which needs no estimate.",
            )
        )


def solve_for(likelihood: Likelihood, n_wanted: int) -> Solution:
    """Estimate the first coefficients, even if a later one is infinite or unidentified.

    A category without events has such a coefficient. In the limit its patients leave the risk
    sets, and the other estimates settle. A tiny ridge stops the search just short of that limit.
    """
    plain = solve(likelihood)
    if plain.is_finite.all() or likelihood.scale.shape[1] == n_wanted:
        return plain
    at_zero = likelihood.information(likelihood.moments(np.zeros(likelihood.scale.shape)))
    information = np.einsum("bii->bi", at_zero)
    is_nuisance = np.arange(information.shape[1]) >= n_wanted
    held = solve(likelihood, ridge=_RIDGE * information.max(axis=1, keepdims=True) * is_nuisance)
    growth = np.einsum("bii->bi", held.inverse_information) * information
    is_lost = (growth > _HELD_BY_RIDGE) | (information < _RIDGE * information.max(1, keepdims=True))
    is_lost_too = (is_lost & ~is_nuisance).any(axis=1)
    at_fault = np.where(is_lost_too, is_lost.argmax(axis=1), held.at_fault)
    is_identified = np.where(is_lost_too, plain.is_identified, held.is_identified)
    return held._replace(is_identified=is_identified, at_fault=at_fault, is_lost=is_lost)


def solve(
    likelihood: Likelihood,
    *,
    null: bool = False,
    start: Array | None = None,
    ridge: Array | None = None,
) -> Solution:
    """Maximise the likelihood; with `null`, hold the treatment's coefficient at zero."""
    free, tolerance = slice(int(null), None), _TOLERANCE if ridge is None else _RIDGE_TOLERANCE
    coefficients = np.zeros(likelihood.scale.shape) if start is None else start.copy()
    step, best = np.zeros_like(coefficients), np.full(len(coefficients), -np.inf)
    with np.errstate(all="ignore"):  # a step too far overflows, and is then halved
        for iteration in range(_MOST_STEPS):
            proposal = coefficients + step
            moments = likelihood.moments(proposal)
            value, score = likelihood.value_and_score(proposal, moments)
            information = likelihood.information(moments)
            if ridge is not None:
                value, score = value - (ridge * proposal**2).sum(1) / 2, score - ridge * proposal
                information = information + ridge[:, None] * np.eye(ridge.shape[1])
            inverse, is_regular, weakest = _invert(information[:, free, free])
            variance = np.einsum("bii->bi", inverse)
            if iteration == 0:
                is_identified, first_variance = is_regular, variance
                at_fault = np.where(is_regular, -1, weakest)
            improved = np.isfinite(value) & (value >= best - 1e-10 * np.abs(best)) & is_regular
            # Where the likelihood has no maximum it flattens out, and the variance explodes.
            growth = variance / first_variance
            ran_away = improved & (growth.max(axis=1) > _RUNAWAY_VARIANCE) & (at_fault < 0)
            at_fault[ran_away] = growth.argmax(axis=1)[ran_away]
            coefficients[improved], best[improved] = proposal[improved], value[improved]
            newton = np.einsum("bij,bj->bi", inverse, score[:, free])
            length = np.abs(newton).max(axis=1, keepdims=True)
            newton *= np.minimum(1, _LONGEST_STEP / length)
            step[:, free] = np.where(improved[:, None], newton, step[:, free] / 2)
            is_open = (at_fault < 0) & ~(improved & (length[:, 0] < tolerance))
            step[~is_open] = 0
            if not is_open.any():
                break
    at_fault[is_open] = np.abs(coefficients[is_open, free]).argmax(axis=1)
    at_fault[at_fault >= 0] += int(null)
    return Solution(coefficients, moments, inverse, is_identified, at_fault)


def _invert(information: Array) -> tuple[Array, Array, Array]:
    """Invert where possible, and find the last coefficient in the weakest direction."""
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    is_regular = eigenvalues[:, 0] > np.maximum(1e-13 * eigenvalues[:, -1], 1e-14)
    eigenvalues[~is_regular] = 1
    inverse = (vectors / eigenvalues[:, None]) @ vectors.swapaxes(1, 2)
    is_involved = np.abs(vectors[:, :, 0]) > 1e-3
    return inverse, is_regular, (is_involved * np.arange(information.shape[1])).max(axis=1)
