"""Weighted log-rank scores and their covariance."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from typing_extensions import override

from ..core.support import BY_INFLUENCE, FAMILIES, FORMULAS, Feature
from ..distributions.p_values import toward
from ..linear.design import under_design
from ..linear.form import LinearForm
from ..linear.gray import gray_scores
from ..linear.influence import score_influences
from ..linear.null_variance import excess_variance
from ..linear.patient_scores import patient_scores
from ..reporting.text import joined
from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.aliases import PMethod, ScorePMethod
from ..utils.cautions import Caution
from ..utils.time_words import TimeWords
from ..weightings import (
    LOGRANK,
    FlemingHarrington,
    Weighting,
    blocks_for,
    label_weightings,
    reads_counts,
    reads_numbers,
    reads_risk_set,
    weigh,
)
from .linear_method import Evidence, LinearMethod
from .rules import Rule

# What rank tests follow from look to look: their scores, or the log-rank score at every time.
SCORES, RUNNING_SCORE = "scores", "running score"

_USES = BY_INFLUENCE | FAMILIES | Feature.SWITCHING
_SIGN = "A log-rank z is negative when the treatment arm lasts longer."
_WEIGHTS = (
    "A weighted log-rank test gives each event time a weight. Weights of survival use the pooled "
    "Kaplan-Meier estimate just before it, within any strata."
)
_GRAY = (
    "Gray's test compares the arms' cumulative incidence of the event, where other events compete "
    "with it. Its z is negative when the incidence is lower on treatment."
)
_GRAY_WEIGHTS = (
    "A weighted Gray's test gives each event time a weight. Weights of survival use one less the "
    "pooled cumulative incidence just before it, within any strata."
)
WEIGHTS_OF_NUMBERS = Caution(
    "With competing events, a weighting cannot read the number at risk.",
    "Use weights of time or of survival, such as (1, 0) for early events.",
)
_WEIGHTS_THAT_MOVE = Caution(
    "A weighting that reads the number at risk changes from look to look, so the theory of interim "
    "looks fails.",
    "Use weights of time or of survival.",
)
_FEW_ROWS = 2000  # in one trial, up to which two matrix products beat a loop over the weightings


def weighted_scores(
    table: RiskTable, weightings: Sequence[Weighting], variance: Array | None = None
) -> LinearForm:
    """Sum weight × excess, and weight × weight × variance, by default the hypergeometric one."""
    if variance is not None:
        return _scores(table, weightings, variance)
    forms = (_scores(block, weightings, block.variance) for block in blocks_for(weightings, table))
    return functools.reduce(LinearForm.plus, forms)


def _scores(table: RiskTable, weightings: Sequence[Weighting], variance: Array) -> LinearForm:
    weights = [weigh(weighting, table) for weighting in weightings]
    if table.excess.size <= _FEW_ROWS and len(table.excess) == 1:
        stacked = np.concatenate(weights)
        return LinearForm(table.excess @ stacked.T, (stacked * variance @ stacked.T)[None])
    score = np.empty((len(table.excess), len(weights)))
    covariance, scaled = np.empty((*score.shape, len(weights))), np.empty(variance.shape)
    for row, weight in enumerate(weights):
        np.vecdot(weight, table.excess, out=score[:, row])
        np.multiply(weight, variance, out=scaled)
        for column, other in enumerate(weights[: row + 1]):
            covariance[:, row, column] = covariance[:, column, row] = np.vecdot(scaled, other)
    return LinearForm(score, covariance)


def score_form(sample: Sample, weightings: Sequence[Weighting]) -> LinearForm:
    """The scores, with each patient's part of them. With competing events they are Gray's."""
    if sample.competing is not None:
        return gray_scores(sample, [weigh(one, sample.table) for one in weightings])

    def influence() -> Array:
        return score_influences(sample, [weigh(one, sample.table) for one in weightings])

    return weighted_scores(sample.table, weightings)._replace(influence=influence)


def _corrected_z(
    table: RiskTable, weightings: Sequence[Weighting], scores: LinearForm, z: Array
) -> Array:
    """Remove the bias and skewness that unequal arms give each z, by Hall's transformation."""
    imbalance = (1 - 2 * table.share_treated) * table.both_at_risk
    per_patient = table.variance / np.maximum(table.at_risk, 1)
    drift, third = table.events * imbalance, table.variance * imbalance
    sums = np.empty((2, *scores.estimate.shape))
    for place, weighting in enumerate(weightings):
        weight = weigh(weighting, table)
        square = weight * weight
        sums[0, :, place] = np.vecdot(weight * per_patient, table.sum_after(square * drift)) / 2
        square = square * weight
        sums[1, :, place] = np.vecdot(square, third) / 6
    bias, skew = divide(sums, scores.variance**1.5)
    centred = z - bias
    return centred - skew * (centred**2 - 1) + skew**2 * centred**3 / 3


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoreMethod(LinearMethod):
    """A test of weighted log-rank scores."""

    p_methods: Sequence[str] = get_args(PMethod)
    keeps_level: Sequence[str] = ("corrected", "permutation")

    @override
    def _test_words(self, time: TimeWords) -> str:
        if Feature.COUNTS in self.supports:
            return "the log-rank test"
        labels = label_weightings(self.weightings)
        is_one = len(labels) == 1 and Feature.ARMS in self.supports  # not Rényi's, say
        name = "a weighted log-rank test" if is_one else super()._test_words(time)
        text = f"{name} with the {'weights' if labels[1:] else 'weight'} {joined(labels)}"
        has_initials = any(isinstance(one, FlemingHarrington) for one in self.weightings)
        return f"{text} (FH is Fleming-Harrington)" if has_initials else text

    @override
    def form(self, sample: Sample) -> LinearForm:
        if self.p_method == "saddlepoint":
            return self._saddlepoint_form(sample)
        plain, corrected = score_form(sample, self.weightings), self.p_method == "corrected"
        form = under_design(plain, sample, corrected)
        if not corrected:
            return form
        if sample.is_weighted:
            null = weighted_scores(sample.table, self.weightings, excess_variance(sample))
            return form.at_least(null.covariance)
        return form._replace(corrected_z=_corrected_z(sample.table, self.weightings, plain, form.z))

    def _saddlepoint_form(self, sample: Sample) -> LinearForm:
        if len(sample.time) == 1:  # though there may be many groupings of it
            sample = sample.expanded()
            return patient_scores(sample, self.weightings).saddlepoint_form(sample.treated)
        forms = (self.form(sample.trial(trial))[:3] for trial in range(len(sample.time)))
        totals, covariance, z = map(np.concatenate, zip(*forms, strict=True))
        return LinearForm(totals, covariance, z)

    @override
    def growing(self, form: LinearForm) -> LinearForm:
        return form

    @override
    def relabelled(self, trial: Sample) -> Evidence:
        def evidence(table: RiskTable) -> Array:
            measure = self.rule.measure(weighted_scores(table, self.weightings), table)
            return np.column_stack([measure.evidence, toward(measure.form.z, self.alternative)])

        return evidence


def logrank_method(
    weightings: Sequence[Weighting],
    rule: Rule,
    description: Sequence[str] = (),
    uses: Feature = Feature.NONE,
    **fields: Any,  # noqa: ANN401
) -> ScoreMethod:
    """A test of these scores, with all the uses that its weightings allow, and any of its own."""
    is_plain, supports = tuple(weightings) == LOGRANK, _USES | uses
    if is_plain:
        supports |= Feature.COUNTS
    elif any(map(reads_risk_set, weightings)):
        supports &= ~Feature.LOOKS
        if any(map(reads_counts, weightings)):  # which a trial's expected data lack
            supports &= ~FORMULAS
    if not any(map(reads_numbers, weightings)):
        supports |= Feature.COMPETING
    sign, weights = _SIGN, _WEIGHTS
    if fields["has_competing"]:
        sign, weights = _GRAY, _GRAY_WEIGHTS
        fields.setdefault("plain_label", f"{fields['label']} (Gray)")
    is_uncorrected = fields["p_method"] == "asymptotic"
    return ScoreMethod(
        weightings=weightings,
        rule=rule,
        p_methods=get_args(ScorePMethod),
        description=[sign, *[weights] * (not is_plain), *description],
        supports=supports,
        refusals={Feature.LOOKS: _WEIGHTS_THAT_MOVE, Feature.COMPETING: WEIGHTS_OF_NUMBERS},
        follows=[SCORES, RUNNING_SCORE] if is_plain and is_uncorrected else [SCORES],
        **fields,
    )
