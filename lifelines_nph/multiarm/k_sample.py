"""One weighted log-rank test of all the arms, and its test for a trend."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from ..core.finding import Direction, Finding
from ..core.method import Method
from ..core.support import ROBUST, Feature
from ..distributions.p_values import chi_square_tail, count_sides, normal_tail, toward
from ..inference.approximation import FEW_EVENTS, too_few_events
from ..inference.base import HypothesisTest
from ..inference.early_harm import hidden_reversal
from ..inference.weighted_scores import WEIGHTS_OF_NUMBERS
from ..linear.form import LinearForm
from ..linear.gray import gray_covariance_of_arms
from ..linear.influence import robust_covariance, score_influences
from ..samples.arrays import Array, common_sign, divide
from ..samples.competing_table import CompetingTable
from ..samples.sample import Sample
from ..tables.columns import listing
from ..utils.aliases import Alternative
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import is_number
from ..weightings import LOGRANK, Weighting, WeightingLike, as_weighting, reads_numbers, weigh
from .contrasts import NOT_FOR_SIMULATION

_NOTHING = "There is nothing to compare: no weighted event happens while two arms are at risk."
_ROBUST_GRAY = Caution(
    "The K-sample Gray test is not verified with sampling weights or clusters.",
    "Use MultiArmTest, which tests each pair.",
)


class KSampleLogrankTest(HypothesisTest):
    """The weighted log-rank test that several arms have one survival curve.

    Weights use the pooled estimate of all the arms. `fit` takes strata, sampling weights and
    clusters. With `competing` it is Gray's test. `plot` draws all the curves.

    Parameters
    ----------
    weighting : weighting, default "logrank"
        See `lifelines_nph.weightings`.
    scores : dict, optional
        A number for each arm, such as its dose, to test for a trend in place of any difference.
    alternative : {"two-sided", "longer", "shorter"}, default "two-sided"
        For a trend: whether arms with higher scores take longer to have the event.
    alpha : float, default 0.05
        The level of the test.

    Attributes
    ----------
    test_statistic : float
        Chi-square, or for a trend a z that is negative when higher scores last longer.
    degrees_of_freedom : int
        The number of arms that can be compared, less one; 1 for a trend.
    p_value, rejected_
        The p-value and the decision.
    arms_ : DataFrame
        Each arm's ``observed`` and ``expected`` events, and its weighted ``score``.

    Examples
    --------
    >>> from sksurv.datasets import load_veterans_lung_cancer
    >>> X, y = load_veterans_lung_cancer()
    >>> test = KSampleLogrankTest().fit(X, y, group_col="Celltype")
    >>> round(test.test_statistic, 2), test.degrees_of_freedom
    (25.4, 3)
    """

    weighting: WeightingLike
    scores: Mapping[Any, float] | None

    def __init__(
        self,
        weighting: WeightingLike = "logrank",
        *,
        scores: Mapping[Any, float] | None = None,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        as_weighting(self.weighting)
        if self.scores is None and self.alternative != "two-sided":
            raise ValueError("Without scores the test has no direction, so it is two-sided only.")
        values = list(self.scores.values()) if isinstance(self.scores, Mapping) else [None]
        if self.scores is not None and not all(is_number(v) and math.isfinite(v) for v in values):
            raise ValueError(
                f"scores must be a dict of a number for each arm; got {self.scores!r}."
            )

    @cached_property
    def _method(self) -> Method:
        weighting = as_weighting(self.weighting)
        kind, outcome = "log-rank", "time to event"
        if self._has_competing:
            kind, outcome = "Gray", "cumulative incidence"
        name, question = f"K-sample {kind}", f"whether any of the arms differ in {outcome}"
        if self.scores is not None:
            name = f"{kind.capitalize()} trend"
            question = f"whether {outcome} follows the arms' scores"
        competing = Feature.NONE if reads_numbers(weighting) else Feature.COMPETING
        return Method(
            label=name if weighting in LOGRANK else f"{name} {weighting}",
            description=[f"The {name} test asks {question}."],
            supports=Feature.STRATA | ROBUST | competing,
            refusals={
                Feature.SIMULATION: NOT_FOR_SIMULATION,
                Feature.COMPETING: WEIGHTS_OF_NUMBERS,
            },
            is_signed=self.scores is not None,
            statistic_name="χ²" if self.scores is None else "z",
            null_distribution="chi squared" if self.scores is None else "normal",
            arms="any",
            follows_alternative=False,
            **self._shared_settings(),
        )

    @cached_property
    def _as_fitted(self) -> tuple[Weighting, dict[Any, float]]:
        """The weighting and any scores, beyond the reach of later edits."""
        return as_weighting(self.weighting), dict(self.scores or {})

    def _fit(self) -> None:
        sample, labels = self._study.sample, self._study.labels
        if sample.competing is not None and sample.is_robust:
            raise ValueError(_ROBUST_GRAY)
        table, (weighting, _) = sample.table, self._as_fitted
        (weights,) = weigh(weighting, table)
        arms = _log_rank_arms if sample.competing is None else _gray_arms
        share, events, covariance = arms(sample, weights)
        score = (events - table.events * share) @ weights
        observed, expected = events.sum(axis=1), share @ table.events[0]
        columns = {"observed": observed, "expected": expected, "score": score}
        self.arms_ = pd.DataFrame(columns, index=pd.Index(labels, name="arm", tupleize_cols=False))
        if self.scores is None:
            self._any_difference(LinearForm(score[None], covariance[None]))
        else:
            self._trend(self.scores, score, covariance)
        counts = {label: arm.n_events for label, arm in self._study.arms.items()}
        if counts[fewest := min(counts, key=counts.__getitem__)] < FEW_EVENTS:
            self.warnings_.append(too_few_events(self._study.arm_name(fewest), counts[fewest]))
        if self.rejected_ and len(labels) == 2:
            side = common_sign(weights) * int(np.sign(score[1]))
            self.warnings_ += hidden_reversal(self._study, [weighting], "two-sided", side)

    @property
    def counts_(self) -> pd.DataFrame:
        """Each arm's ``observed`` and ``expected`` events."""
        return self.arms_[["observed", "expected"]]

    def _any_difference(self, scores: LinearForm) -> None:
        statistic, rank = scores.chi_square()
        if not rank[0]:
            raise NoInformationError(_NOTHING)
        self.degrees_of_freedom = int(rank[0])
        self._keep(statistic[0], chi_square_tail(statistic, rank))

    def _trend(self, given: Mapping[Any, float], score: Array, covariance: Array) -> None:
        labels = self._study.labels
        if set(given) != set(labels):
            raise ValueError(
                f"scores needs one number for each of the arms {listing(labels, 20)}; got "
                f"{listing(given, 20)}."
            )
        values = np.array([given[label] for label in labels], dtype=float)
        values -= values.mean()
        variance = values @ covariance @ values
        if variance <= 1e-12 * (values**2 @ np.diag(covariance)):
            raise NoInformationError(f"{_NOTHING} The scores must also differ.")
        z = np.array([values @ score / np.sqrt(variance)])
        self.degrees_of_freedom = 1
        self._keep(z[0], normal_tail(toward(z, self.alternative), count_sides(self.alternative)))

    def _conclude(self) -> Finding:
        return replace(super()._conclude(), direction=self._direction())

    def _direction(self) -> Direction:
        weighting, _ = self._as_fitted
        sign = common_sign(weigh(weighting, self._study.sample.table))
        basis = "" if weighting in LOGRANK else f"the weighting {weighting}"
        if self.scores is None and len(self.arms_) > 2:
            return Direction("neither", "The test does not say which arms differ.")
        if not sign:
            return Direction("neither", f"{weighting} changes sign, so the test favours no arm.")
        if self.scores is None:
            return Direction.of(sign * self.arms_["score"].iloc[1], basis)
        side = self._study.outcome.on("longer" if sign * self.test_statistic < 0 else "shorter")
        judged = f", judged by {basis}" if basis else ""
        return Direction("neither", f"Arms with higher scores have a {side}{judged}.")

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.summary, "arms": self._study.named(self.arms_)}

    def _facts(self) -> dict[str, str]:
        facts = {"control": "", "treatment": "", "alternative": self.alternative}
        if self._method.is_one_sided:
            facts["alternative"] = f"{self._study.outcome.on(self.alternative)} with higher scores"
        facts["arms"] = ", ".join(map(str, self._study.labels))
        if self.scores is None:
            return facts | {"degrees of freedom": str(self.degrees_of_freedom)}
        return facts | {"scores": str(self._as_fitted[1])}


def _log_rank_arms(sample: Sample, weights: Array) -> tuple[Array, Array, Array]:
    """Each arm's share of those at risk and its events, and the covariance of the scores."""
    table, members = sample.table, sample.members
    at_risk, events = (totals[:, 0] for totals in sample.risk_sets.totals(members * sample.counts))
    share = at_risk / table.at_risk
    if sample.is_robust:  # each arm's score is that of a test of it against the rest
        against = (replace(sample, treated=arm) for arm in members)
        influences = np.vstack([score_influences(one, [weights[None]]) for one in against])
        return share, events, robust_covariance(sample, influences)[0]
    scaled = share * table.tie_corrected_events * weights**2
    covariance = -scaled @ share.T
    np.fill_diagonal(covariance, (scaled * (1 - share)).sum(axis=1))
    return share, events, covariance


def _gray_arms(sample: Sample, weights: Array) -> tuple[Array, Array, Array]:
    """The same with competing events."""
    table = cast(CompetingTable, sample.table)
    share = divide(table.arms_at_risk, table.at_risk)[:, 0]
    return share, table.arms.events[:, 0], gray_covariance_of_arms(sample, weights)
