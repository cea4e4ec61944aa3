"""Adjustment for baseline covariates in a randomised trial, after Ye, Shao and Yi (2024).

Randomisation makes the covariates' imbalance zero on average. So the part of a statistic that the
imbalance predicts can be taken out of it, and out of its variance, with no model of the outcome.
"""

from typing import NamedTuple, Self, cast
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from ..exceptions import NoInformationError
from ..samples.arrays import Array, divide, group_sums, take
from ..samples.sample import Sample
from ..tables.columns import listing
from ..tables.study import Study
from .form import LinearForm

_BLOCK = 8192
_DEPENDENT = 1e-10
_MANY_COVARIATES = 0.05
_OUTLYING_SHARE = 0.2  # of a covariate's sum of squares in an arm, held by one patient
_OUTLYING_SQUARE = 16  # four standard deviations


class Regression(NamedTuple):
    """A batch's covariates, centred within each stratum's arms and scaled, and their sums."""

    counts: Array  # by arm; 0 outside it, and in a stratum with one arm
    centred: Array
    products: Array  # by arm
    imbalance: Array  # the treated patients' sum, about their strata's means
    pooled: Array  # Σ nₛ·Σₛ
    share: Array

    @classmethod
    def of(cls, sample: Sample) -> "Regression":
        """Computed once for each sample, which several analyses may share."""
        if sample not in _REGRESSIONS:
            _REGRESSIONS[sample] = cls._computed(sample)
        return _REGRESSIONS[sample]

    @classmethod
    def _computed(cls, sample: Sample) -> Self:
        n_strata, cell = int(sample.strata.max()) + 1, sample.strata * 2 + sample.treated
        sizes = group_sums(sample.counts, cell, 2 * n_strata).reshape(-1, n_strata, 2)
        sizes = sizes * (sizes > 0).all(axis=2, keepdims=True)
        by_stratum, by_cell = sizes.sum(axis=2), sizes.reshape(-1, 2 * n_strata)
        counts = sample.counts * take(by_stratum > 0, sample.strata)
        covariates = cast(Array, sample.covariates)
        centred = covariates - covariates[..., :1]  # so that a large origin costs no digits
        means = divide(
            np.array([group_sums(x * counts, cell, 2 * n_strata) for x in centred]), by_cell
        )
        for column, mean in zip(centred, means, strict=True):
            spread = np.sqrt(divide(np.vecdot(column * counts, column), by_cell.sum(axis=1)))
            scale = divide(np.ones(1), spread)[:, None]
            column -= take(mean, cell)
            column *= scale
            mean *= scale
        by_arm = np.array([counts * ~sample.treated, counts * sample.treated])
        products = np.array([_products(centred, centred, weights) for weights in by_arm])
        gaps, balance = means[..., 1::2] - means[..., ::2], divide(sizes.prod(axis=2), by_stratum)
        inflation = divide(by_stratum, by_stratum - 1)
        if n_strata == 1:
            within = products.sum(axis=0) * inflation[..., None]
        else:
            within = _products(centred, centred, counts * take(inflation, sample.strata))
        pooled = within + _products(gaps, gaps, balance * inflation)
        share = divide(sizes[..., 1].sum(axis=1), by_stratum.sum(axis=1), 0.5)
        return cls(by_arm, centred, products, np.vecdot(gaps, balance).T, pooled, share)

    def slopes(self, values: Array, treated: bool) -> tuple[Array, Array]:
        """One arm's least-squares slopes ``(trials, covariates, values)``, and who has one.

        A column that depends on earlier ones gets slope 0, so that units cannot matter.
        """
        n_columns, least = len(self.centred), _DEPENDENT * self.counts.sum(axis=(0, 2))
        with_values = _products(self.centred, values, self.counts[int(treated)])
        system = np.concatenate([self.products[int(treated)], with_values], axis=2)
        is_used = np.zeros(system.shape[:2], dtype=bool)
        for column in range(n_columns):
            pivot = system[:, column, column]
            is_used[:, column] = pivot > least
            row = divide(system[:, column], (pivot * is_used[:, column])[:, None])
            system -= system[:, :, column, None] * row[:, None]
            system[:, column] = row
        return system[:, :, n_columns:], is_used

    def residual_variance(self, variance: Array, control: Array, treated: Array) -> Array:
        """The adjusted variance from each arm's own covariates, given the arms' slopes.

        It is close to a sum of squares, so an outlier cannot drive it to zero.
        """
        share, gap = self.share[:, None, None], treated - control
        parts = zip((-share, 1 - share), self.products, (control, treated), strict=True)
        return variance + sum(
            (part * gap * (products @ (part * gap - 2 * slopes))).sum(axis=1)
            for part, products, slopes in parts
        )

    def slope_estimation_bias(self, n_used: Array) -> Array:
        """The share q by which estimating the slopes overstates what is saved."""
        share = self.share
        return divide(n_used, self.counts.sum(axis=(0, 2))) * (
            (1 - share) ** 2 / share + share**2 / (1 - share)
        )


_REGRESSIONS: WeakKeyDictionary[Sample, Regression] = WeakKeyDictionary()


def _products(left: Array, right: Array, weights: Array) -> Array:
    """Each trial's weighted cross-products, in blocks of patients that stay in the cache."""
    total = np.zeros((left.shape[1], len(left), len(right)))
    for start in range(0, left.shape[2], _BLOCK):
        block = np.s_[..., start : start + _BLOCK]
        total += left[block].transpose(1, 0, 2) @ (right[block] * weights[block]).transpose(1, 2, 0)
    return total


def adjusted(sample: Sample, form: LinearForm, corrected: bool) -> LinearForm:
    """The statistics less what imbalance predicts; without variance where that is not valid."""
    regression, influences = Regression.of(sample), form.influences()
    (control, in_control), (treated, in_treated) = (
        regression.slopes(influences, arm) for arm in (False, True)
    )
    slopes, share = treated - control, regression.share[:, None, None]
    score = form.estimate - np.einsum("bpk,bp->bk", slopes, regression.imbalance)
    covariance = form.covariance - share * (1 - share) * (
        slopes.swapaxes(1, 2) @ regression.pooled @ slopes
    )
    scale = divide(np.ones(1), np.sqrt(form.variance))
    lowest = np.linalg.eigvalsh(covariance * scale[:, :, None] * scale[:, None])[:, 0]
    bias = regression.slope_estimation_bias((in_control | in_treated).sum(axis=1))
    factor = divide(1 + bias, 1 - bias) if corrected else 1.0
    residual = regression.residual_variance(form.variance, control, treated)
    agrees = (np.einsum("bii->bi", covariance) >= residual / 2 - 1e-9 * form.variance).all(axis=1)
    covariance *= (factor * ((lowest > -1e-9) & (bias < 1) & agrees))[:, None, None]
    return LinearForm(
        score, covariance * np.einsum("bi,bj->bij", *[np.einsum("bii->bi", covariance) > 0] * 2)
    )


def adjustment_cautions(study: Study, variance: Array, corrected: bool) -> list[str]:
    """Refuse one trial's adjustment if it left no `variance`, and warn where it is doubtful."""
    regression, names = Regression.of(study.sample), np.array(study.covariate_names)
    used = [regression.slopes(regression.centred[:0], arm)[1][0] for arm in (False, True)]
    bias = regression.slope_estimation_bias(np.array([(used[0] | used[1]).sum()]))[0]
    cautions = _outliers(regression, names)
    if not variance.any():
        raise NoInformationError(
            "The adjusted variance cannot be trusted. "
            + (
                cautions[0]
                if cautions
                else f"There are too few patients to adjust for {len(names)} covariate term(s). "
                "Use fewer covariates."
            )
        )
    if not (both := used[0] & used[1]).all():
        cautions.append(
            f"The covariate(s) {listing(names[~both])} are constant in an arm, or follow from the "
            "strata or earlier covariates, so they get no slope there."
        )
    if bias > _MANY_COVARIATES and not corrected:
        cautions.append(
            f"With {len(names)} covariate terms for {study.n_patients} patients, the adjusted "
            "variance is too small. Use p_method='corrected', or fewer covariates."
        )
    return cautions + _unequal_allocation(study.sample, regression) + imbalance_cautions(regression)


def _outliers(regression: Regression, names: Array) -> list[str]:
    squares, has_outlier = regression.centred[:, 0] ** 2, np.zeros(len(names), dtype=bool)
    for counts in regression.counts[:, 0]:
        share = divide((squares * (counts > 0)).max(axis=1), squares @ counts)
        has_outlier |= (share > _OUTLYING_SHARE) & (share * counts.sum() > _OUTLYING_SQUARE)
    if not has_outlier.any():
        return []
    return [
        f"One patient holds over {_OUTLYING_SHARE:.0%} of an arm's variation in "
        f"{listing(names[has_outlier])}. With such outliers, adjusted tests reject too often. "
        "Take the logarithm or ranks of a skewed covariate, and merge rare categories."
    ]


def _unequal_allocation(sample: Sample, regression: Regression) -> list[str]:
    if sample.stratum is None:
        return []
    n_strata, share = int(sample.strata.max()) + 1, regression.share[0]
    sizes, excess = (
        group_sums(regression.counts.sum(axis=0) * part, sample.strata, n_strata)
        for part in (1, sample.treated - share)
    )
    statistic = divide(excess**2, sizes * share * (1 - share)).sum()
    if n_strata == 1 or not special.chdtrc(np.count_nonzero(sizes) - 1, statistic) < 1e-3:
        return []
    return [
        "The share of treated patients differs between strata, but this adjustment needs one "
        "allocation ratio in all of them. Use the strata alone."
    ]


def imbalance_cautions(regression: Regression) -> list[str]:
    """Say so where the covariates differ between arms far more than randomisation allows."""
    variance = regression.pooled[0] * regression.share[0] * (1 - regression.share[0])
    statistic = regression.imbalance[0] @ np.linalg.pinv(variance, 1e-10) @ regression.imbalance[0]
    if not (p := special.chdtrc(len(variance), statistic)) < 1e-4:
        return []
    return [
        f"The covariates differ between the arms (p = {p:.0e}) more than randomisation allows. "
        "This adjustment does not cure confounding; for that, use sampling_weights_col."
    ]
