"""Adjustment for baseline covariates in a randomised trial, after Ye, Shao and Yi (2024).

Randomisation makes the covariates' imbalance zero on average. So the part of a statistic that the
imbalance predicts can be taken out of it, and out of its variance, with no model of the outcome.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self, cast
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from ..reporting.text import report_p
from ..samples.arrays import Array, divide, group_sums, take
from ..samples.sample import Sample
from ..tables.columns import listing
from ..tables.study import Study
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from .form import LinearForm, Slopes, scaled_covariance

_BLOCK = 8192
_DEPENDENT = 1e-10
_EXACT_FIT = 1e-8


class Regression(NamedTuple):
    """A batch's covariates, centred within each stratum's arms and scaled, and their sums."""

    counts: Array  # by arm; 0 outside it, and in a stratum with one arm
    centred: Array
    products: Array  # by arm
    imbalance: Array  # the treated patients' sum, about their strata's means
    pooled: Array  # Σ nₛ·Σₛ
    share: Array
    scale: Array  # what each covariate was multiplied by, shaped (trials, covariates)
    cell: Array  # each patient's stratum and arm
    cell_sizes: Array
    offsets: Array  # by covariate, each cell's mean less its stratum's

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
        totals = np.array([group_sums(x * counts, cell, 2 * n_strata) for x in centred])
        means = divide(totals, by_cell)
        scales = np.empty(means.shape[:2])
        for column, mean, scale in zip(centred, means, scales, strict=True):
            deviation = np.sqrt(divide(np.vecdot(column * counts, column), by_cell.sum(axis=1)))
            scale[:] = divide(1, deviation)
            column -= take(mean, cell)
            column *= scale[:, None]
            mean *= scale[:, None]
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
        offsets = gaps[..., None] * (np.arange(2) - divide(sizes[..., 1], by_stratum)[..., None])
        return cls(
            counts=by_arm,
            centred=centred,
            products=products,
            imbalance=np.vecdot(gaps, balance).T,
            pooled=pooled,
            share=share,
            scale=scales.T,
            cell=cell,
            cell_sizes=by_cell,
            offsets=offsets.reshape(means.shape),
        )

    def slopes(self, values: Array, treated: bool) -> tuple[Array, Array]:
        """One arm's least-squares slopes ``(trials, covariates, values)``, and who has one."""
        return self._solve(_products(self.centred, values, self.counts[int(treated)]), treated)

    def _solve(self, with_values: Array, treated: bool) -> tuple[Array, Array]:
        """A column that depends on earlier ones gets 0, so that units cannot matter."""
        n_columns, least = len(self.centred), _DEPENDENT * self.counts.sum(axis=(0, 2))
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

    def residual_covariance(
        self, influences: Array, slopes: Sequence[Array]
    ) -> tuple[Array, Array]:
        """The adjusted covariance from each patient's residual, and the unadjusted variances alike.

        Residuals are scaled up by their leverage. A patient who is fitted exactly, as by a
        covariate that marks one person, has none to scale, and counts with the whole influence.
        """
        counts, n_cells = self.counts.sum(axis=0), self.cell_sizes.shape[1]
        sums = np.array([group_sums(part * counts, self.cell, n_cells) for part in influences])
        residuals = about_means = influences - take(divide(sums, self.cell_sizes), self.cell)
        leverage = alone = take(divide(1, self.cell_sizes), self.cell)
        gain, x = np.ones(counts.shape), self.centred.transpose(1, 0, 2)
        identity = np.broadcast_to(np.eye(x.shape[1]), self.pooled.shape)
        for treated, slope in zip((False, True), slopes, strict=True):
            own = x * (self.counts[int(treated), :, None] > 0)
            solved = self._solve(identity, treated)[0] @ own
            leverage = leverage + (solved * own).sum(axis=1)
            gain -= (1 if treated else -1) * (self.imbalance[:, None] @ solved)[:, 0]
            residuals = residuals - (slope.swapaxes(1, 2) @ own).swapaxes(0, 1)

        def inflated(values: Array, leverage: Array) -> Array:
            is_exact = leverage > 1 - _EXACT_FIT
            scaled = values / np.sqrt(np.where(is_exact, 1, 1 - leverage))
            return np.where(is_exact, influences, scaled)

        terms = gain * inflated(residuals, leverage)
        share = self.share[:, None, None]
        common = share * slopes[1] + (1 - share) * slopes[0]
        covariance = _products(terms, terms, counts) + common.swapaxes(1, 2) @ self.pooled @ common
        return covariance, np.vecdot(inflated(about_means, alone) ** 2, counts).T

    def predicted(self, slopes: Array) -> Array:
        """The part of each patient's influence that their covariates and arm predict."""
        about_strata = self.centred + take(self.offsets, self.cell)
        arm = (self.cell % 2 - self.share[:, None]) * (self.counts.sum(axis=0) > 0)
        return arm * np.einsum("bpk,pbn->kbn", slopes, about_strata)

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


def adjusted(sample: Sample, form: LinearForm, corrected: bool, is_score: bool) -> LinearForm:
    """The statistics less what imbalance predicts; without variance where that is not valid."""
    regression, influences = Regression.of(sample), form.influences()
    (control, in_control), (treated, in_treated) = (
        regression.slopes(influences, arm) for arm in (False, True)
    )
    slopes, share = treated - control, regression.share[:, None, None]
    scaled = Slopes(slopes, share * (1 - share) * regression.pooled)
    is_valid = regression.slope_estimation_bias((in_control | in_treated).sum(axis=1)) < 1
    if corrected:
        covariance, unadjusted = regression.residual_covariance(influences, (control, treated))
        if is_score:  # so that without any slope it is the hypergeometric variance
            covariance = scaled_covariance(covariance, np.sqrt(divide(form.variance, unadjusted)))
    else:
        covariance, scale = form.covariance - scaled.saved, divide(1, np.sqrt(form.variance))
        lowest = np.linalg.eigvalsh(scaled_covariance(covariance, scale))[:, 0]
        least = regression.residual_variance(form.variance, control, treated) / 2
        agrees = np.einsum("bii->bi", covariance) >= least - 1e-9 * form.variance
        is_valid &= (lowest > -1e-9) & agrees.all(axis=1)
    varies = (np.einsum("bii->bi", covariance) > 0) & is_valid[:, None]
    unit = regression.scale[..., None]
    return form._replace(
        estimate=form.estimate - np.einsum("bpk,bp->bk", slopes, regression.imbalance),
        covariance=scaled_covariance(covariance, varies),
        influence=lambda: influences - regression.predicted(slopes),
        adjustment=Slopes(slopes * unit, divide(scaled.imbalance, unit * unit.swapaxes(1, 2))),
    )


def adjustment_cautions(study: Study, variance: Array) -> list[Caution]:
    """Refuse one trial's adjustment if it left no `variance`, and warn where it is doubtful."""
    regression, names = Regression.of(study.sample), np.array(study.covariate_names)
    used = [regression.slopes(regression.centred[:0], arm)[1][0] for arm in (False, True)]
    if regression.slope_estimation_bias(np.array([(used[0] | used[1]).sum()]))[0] >= 1:
        raise NoInformationError(
            Caution(
                f"There are too few patients to adjust for {len(names)} covariate term(s).",
                "Use fewer.",
            )
        )
    if not variance.any():
        first = "Use fewer" if study.has_competing else "Use p_method='corrected'"
        raise NoInformationError(
            Caution(
                "The adjusted variance cannot be trusted, as happens with an outlier or with "
                "many covariates.",
                f"{first}, or take the ranks of a skewed covariate.",
            )
        )
    cautions = []
    if not (both := used[0] & used[1]).all():
        cautions.append(
            Caution(
                f"The covariate(s) {listing(names[~both])} are constant in an arm, or follow from "
                "the strata or earlier covariates, so they get no slope there."
            )
        )
    return cautions + _unequal_allocation(study.sample, regression) + imbalance_cautions(regression)


def _unequal_allocation(sample: Sample, regression: Regression) -> list[Caution]:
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
        Caution(
            "The share of treated patients differs between strata, but this adjustment needs one "
            "allocation ratio in all of them.",
            "Use the strata alone.",
        )
    ]


def imbalance_cautions(regression: Regression) -> list[Caution]:
    """Say so where the covariates differ between arms far more than randomisation allows."""
    variance = regression.pooled[0] * regression.share[0] * (1 - regression.share[0])
    statistic = regression.imbalance[0] @ np.linalg.pinv(variance, 1e-10) @ regression.imbalance[0]
    if not (p := special.chdtrc(len(variance), statistic)) < 1e-4:
        return []
    return [
        Caution(
            f"The covariates differ between the arms ({report_p.phrase(p)}) more than "
            "randomisation allows. This adjustment does not cure confounding.",
            "For that, use sampling_weights_col.",
        )
    ]
