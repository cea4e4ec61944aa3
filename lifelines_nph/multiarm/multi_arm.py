"""Pairwise tests of several arms, adjusted for their number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, Self, cast, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..core.analysis import (
    Analysis,
    at_level,
    details_of,
    finding_of,
    fitted_to,
    method_for,
    method_of,
    require_analysis,
    rows_of,
)
from ..core.configurable import snapshot, unfitted
from ..core.finding import Finding
from ..core.method import Method
from ..core.row import Row, pair_findings
from ..core.sentences import longer_with, p_phrase
from ..core.support import OF_DATA, Feature, require_supported
from ..distributions.many_maxima import maximum_tails
from ..distributions.p_values import count_sides, holm, toward
from ..inference.approximation import corrected_form_of, decided_otherwise
from ..inference.linear_method import LinearMethod
from ..inference.maxcombo import MaxComboTest
from ..linear.influence import independent_parts
from ..reporting.document import Block, Table
from ..reporting.text import format_p
from ..samples.arrays import Array
from ..utils.aliases import Alternative
from ..utils.cautions import Caution, caution_in
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_choice
from ..utils.time_words import TimeWords
from .contrasts import (
    NOT_FOR_SIMULATION,
    Contrasts,
    matched_influences,
    pair_name,
    pairs_of,
    shown_pairs,
)

Adjustment = Literal["step-down", "single-step", "holm"]

_DESCRIPTION = (
    "Each pair is tested on its own two arms, and an adjusted p allows for the number of pairs."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Family(Method):
    """The test of every pair, which a reader knows by the name of one pair's."""

    pair: Method

    @override
    def title_in(self, time: TimeWords) -> str:
        return self.pair.title_in(time)

    @override
    def null_hypothesis_in(self, time: TimeWords) -> str:
        return self.pair.null_hypothesis_in(time)

    @property
    def level_note(self) -> str:
        """None, since its own summary has no intervals."""
        return ""


class MultiArmTest(Analysis):
    """A test of each arm against control, or of all pairs, that holds the family-wise error.

    That is the chance of any false rejection. Each pair is tested on its own two arms, and the
    p-values are adjusted through the joint distribution of all the pairs' statistics, as in
    Dunnett's test. `plot` draws all the curves.

    Parameters
    ----------
    test : test, optional
        The test of a pair, with the `alpha` and `alternative` of the whole family: a weighted
        log-rank or maximum test, ``WeightedCoxHR("logrank")``, or `RMST`, `MilestoneSurvival` or
        `AverageHazard` at a fixed time, on either scale and with any margin. ``MaxComboTest()`` by
        default. `fit` takes the covariates, weights and clusters that this test does.
    contrasts : {"control", "all"}, default "control"
        Each arm against control, or all pairs. In ``b vs a``, b takes the part of treatment.
    adjust : {"step-down", "single-step", "holm"}, default "step-down"
        ``"single-step"`` refers each pair to the maximum over all pairs. ``"step-down"`` leaves
        out those that are more extreme, and so has more power. ``"holm"`` makes no use of the
        correlation: it has a little less power, but is quick for many pairs.

    Attributes
    ----------
    p_value : float
        The smallest adjusted p, which tests that no pair differs.
    rejected_ : bool
        Whether any pair is rejected.
    tests_ : dict
        The fitted test of each pair.
    correlation_ : DataFrame
        The joint correlation of all the statistics; not with ``"holm"``.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> X, y = load_gbsg2()
    >>> MultiArmTest().fit(X, y, group_col="tgrade").summary["rejected"].to_dict()
    {'II vs I': True, 'III vs I': True}
    """

    test: Analysis | None
    contrasts: Contrasts
    adjust: Adjustment

    def __init__(
        self,
        test: Analysis | None = None,
        contrasts: Contrasts = "control",
        *,
        adjust: Adjustment = "step-down",
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        require_analysis(self._test, "test must be a test such as MaxComboTest()")
        require_supported(method_of(self._test), Feature.ARMS)
        check_choice("contrasts", self.contrasts, get_args(Contrasts))
        check_choice("adjust", self.adjust, get_args(Adjustment))

    @cached_property
    def _test(self) -> Analysis:
        return snapshot(self._pair_test())

    def _pair_test(self) -> Analysis:
        return MaxComboTest() if self.test is None else self.test

    def _at_level(self, level: float) -> Self:
        return unfitted(self, test=at_level(self._pair_test(), level))

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The family-wise level."""
        return self._test.alpha

    @property
    def alternative(self) -> Alternative:
        """The side of each pair's test."""
        return method_of(self._test).alternative

    @cached_property
    def _method(self) -> Method:
        pair = method_for(self._test, self._has_competing)
        return _Family(
            pair=pair,
            label=pair.label,
            description=[*pair.description, _DESCRIPTION],
            estimand=pair.estimand,
            supports=pair.supports & OF_DATA,
            refusals={Feature.SIMULATION: NOT_FOR_SIMULATION}
            | {OF_DATA & kinds: why for kinds, why in pair.refusals.items()},
            has_competing=pair.has_competing,
            inherited=Feature.ARMS | pair.features,
            alpha=pair.alpha,
            alternative=pair.alternative,
            confidence_level=pair.confidence_level,
            statistic_name=pair.statistic_name,
            arms="with control",
        )

    def _fit(self) -> None:
        study = self._study
        self._pairs = pairs_of(study, self.contrasts)
        self.tests_: dict[str, Any] = {}
        self._failures: dict[str, Caution] = {}
        for name, places in self._pairs.items():
            try:
                fitted = fitted_to(study.pair(*places)[0], self._test, decides=False)
            except NoInformationError as error:
                why = self._failures[name] = caution_in(error)
                self.warnings_.append(why.explaining(f"{pair_name(study, name)} was not tested."))
                continue
            self.tests_[name] = fitted
            self.warnings_ += [one.about(pair_name(study, name)) for one in fitted.warnings_]
        if not self.tests_:
            raise NoInformationError(self.warnings_[-1])
        alone = np.array([fitted.p_value for fitted in self.tests_.values()])
        adjusted = holm(alone) if self.adjust == "holm" else self._adjust(alone, self._correlate())
        self._adjusted = pd.Series(adjusted, list(self.tests_))
        self.p_value = float(self._adjusted.min())
        self.rejected_ = self.p_value <= self.alpha

    def _correlate(self) -> Array:
        """Find the correlation of all the statistics, and give each pair's most extreme."""
        study, evidence, columns, labels = self._study, [], [], []
        cluster = study.sample.cluster
        n_parts = study.sample.time.shape[1] if cluster is None else cluster.max() + 1
        for name, fitted in self.tests_.items():
            pair, rows = study.pair(*self._pairs[name])
            form = cast(LinearMethod, method_of(fitted)).applied_to(pair).form(pair.sample)
            evidence.append(np.nanmax(toward(form.z, self.alternative)))
            parts = independent_parts(pair.sample, form.influences())[:, 0]
            matched = matched_influences(parts, form)
            columns.append(np.zeros((n_parts, matched.shape[1])))
            columns[-1][np.arange(len(matched)) if study.sample.is_robust else rows] = matched
            labels += [(name, place + 1) for place in range(matched.shape[1])]
        together = np.hstack(columns)
        index = pd.MultiIndex.from_tuples(labels, names=["contrast", "statistic"])
        correlation = together.T @ together
        np.fill_diagonal(correlation, 1)
        self.correlation_ = pd.DataFrame(correlation, index, index)
        return np.array(evidence)

    def _adjust(self, alone: Array, evidence: Array) -> Array:
        owner = pd.factorize(self.correlation_.index.get_level_values(0))[0]
        correlation, sides = self.correlation_.to_numpy(), count_sides(self.alternative)
        if len(alone) == 1:
            return alone
        if self.adjust == "single-step":
            return np.maximum(maximum_tails(correlation, evidence, sides).p, alone)
        order, p = np.argsort(-evidence, kind="stable"), alone.copy()
        for step, place in enumerate(order[:-1]):
            left = np.isin(owner, order[step:])
            joint = maximum_tails(correlation[np.ix_(left, left)], evidence[[place]], sides)
            p[place] = max(joint.p[0], alone[place])
        p[order] = np.maximum.accumulate(p[order])
        return p

    def _decision_cautions(self) -> list[Caution]:
        corrected = corrected_form_of(self._test, self._study)
        if corrected is None:
            return []
        rejected, n_pairs, is_open = self.summary["rejected"], len(self._pairs), False
        for pair in self.tests_:
            sample = self._study.pair(*self._pairs[pair])[0].sample
            (p,) = method_of(corrected).run_batch(sample, p_values=True)["p"]
            # An adjusted p lies between its own and, near enough, Bonferroni's.
            is_open |= 1.2 * n_pairs * p > self.alpha if rejected[pair] else p <= self.alpha
        if not is_open:
            return []
        other = fitted_to(self._study, unfitted(self, test=corrected), decides=False).summary
        return [
            decided_otherwise(self._adjusted[pair], p, "adjusted p").about(
                pair_name(self._study, pair)
            )
            for pair, p in other["adjusted p"].dropna().items()
            if pair in self.tests_ and (p <= self.alpha) != rejected[pair]
        ]

    def _details(self, is_primary: bool, decimals: int) -> list[Block]:
        return [
            replace(block, caption=f"{pair_name(self._study, pair)}. {block.caption}")
            for pair in shown_pairs(self._study)
            if pair in self.tests_
            for block in cast(list[Table], details_of(self.tests_[pair], is_primary, decimals))
        ]

    @property
    def summary(self) -> pd.DataFrame:
        """By pair: its ``test_statistic``, ``p``, ``adjusted p``, ``rejected`` and ``test``."""
        statistics = {name: finding_of(test).statistic for name, test in self.tests_.items()}
        p = {name: test.p_value for name, test in self.tests_.items()}
        columns = {"test_statistic": statistics, "p": p, "adjusted p": self._adjusted}
        table = pd.DataFrame(columns, index=pd.Index(list(self._pairs), name="contrast"))
        return table.assign(rejected=table["adjusted p"] <= self.alpha, test=self._method.label)

    def _pair_finding(self, pair: str) -> Finding:
        """A pair's own finding, decided by its adjusted p."""
        if pair not in self.tests_:
            control, treatment = (self._study.labels[place] for place in self._pairs[pair])
            arms = {"control": control, "treatment": treatment}
            names = {role: self._study.arm_name(label) for role, label in arms.items()}
            return self._found(adjusted_p=np.nan, failure=self._failures[pair], **names)
        return finding_of(self.tests_[pair]).adjusted_to(self._adjusted[pair])

    @cached_property
    def _rows(self) -> Sequence[Row]:
        order = shown_pairs(self._study)
        names = {pair: rows_of(test)[0].around_name for pair, test in self.tests_.items()}
        return [
            Row(
                self._pair_finding(pair),
                names.get(pair, ("", "")),
                rank=order.index(pair),
                pair=pair,
            )
            for pair in self._pairs
        ]

    def _conclude(self) -> Finding:
        untested = (
            f"Only {len(self.tests_)} of the {len(self._pairs)} pairs could be tested, and the "
            "adjustment allows for no more than that."
        )
        notes = [untested] if self._failures else []
        return self._found(p=self.p_value, rejected=self.rejected_, notes=notes)

    def _remarks(self) -> list[str]:
        return [family_sentence(self._rows), *self._finding.notes]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.summary.drop(columns="test").rename(index=partial(pair_name, self._study))}

    def _facts(self) -> dict[str, str]:
        return {
            "test": self._finding.label,
            "alternative": self.alternative,
            "adjustment": self.adjust,
        }

    @property
    def _headline(self) -> str:
        return f"{self._finding.label}: smallest adjusted {p_phrase(self._finding, format_p)}"


def family_sentence(rows: Sequence[Row]) -> str:
    """Which of a family's pairs are rejected, and what that shows."""
    tested = [
        one for one in pair_findings(sorted(rows, key=lambda row: row.rank)) if not one.failure
    ]
    first, rejected = tested[0], [one for one in tested if one.rejected]
    level = f"a family-wise alpha of {first.alpha:g}"
    if not rejected:
        # Without its side, a one-sided result would be read as no harm, which was not tested.
        side = f" Only a {first.outcome.on(first.alternative)} on treatment was tested for."
        names_side = first.alternative != "two-sided" and not first.has_margin
        return f"No pair is rejected at {level}.{side if names_side else ''}"
    if first.is_non_inferiority:
        pairs = "; ".join(f"{one.treatment} vs {one.control}" for one in rejected)
        return f"At {level}, non-inferiority is shown for {pairs}, against {first.null_hypothesis}."
    pairs = "; ".join(f"{one.treatment} vs {one.control}{_outcome(one)}" for one in rejected)
    return f"Rejected at {level}: {pairs}."


def _outcome(found: Finding) -> str:
    if found.direction.favours == "neither":
        return ", which favours neither arm"
    return f", where {found.outcome.name} is {longer_with(found)}"
