"""Pairwise tests of several arms, adjusted for their number."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, cast, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import Alternative, Label
from ..analysis import Analysis, require_analysis
from ..configurable import snapshot
from ..distributions.many_maxima import maximum_tails
from ..distributions.p_values import count_sides, toward
from ..exceptions import NoInformationError
from ..inference.logrank_family import BORDERLINE
from ..inference.maxcombo import MaxComboTest
from ..interfaces import Capabilities, Contrast, SummaryRow
from ..reporting.document import Block, p_phrase, printed_p
from ..reporting.page import Page
from ..samples.arrays import Array
from ..samples.sample import Sample
from ..settings import check_choice
from .contrasts import Contrasts, matched_influences, pairs_of, refuse_unverified

Adjustment = Literal["step-down", "single-step"]


class MultiArmTest(Analysis):
    """A test of each arm against control, or of all pairs, that holds the family-wise error.

    That is the chance of any false rejection. Each pair is tested on its own two arms, and the
    p-values are adjusted through the joint distribution of all the pairs' statistics, as in
    Dunnett's test. `plot` draws all the curves.

    Parameters
    ----------
    test : test, optional
        The test of a pair, with the `alpha` and `alternative` of the whole family: a weighted
        log-rank or maximum test, or `RMST`, `MilestoneSurvival` or `AverageHazard` at a fixed time.
        ``MaxComboTest()`` by default.
    contrasts : {"control", "all"}, default "control"
        Each arm against control, or all pairs. In ``b vs a``, b takes the part of treatment.
    adjust : {"step-down", "single-step"}, default "step-down"
        ``"single-step"`` refers each pair to the maximum over all pairs. ``"step-down"`` leaves
        out those that are more extreme, and so has more power.

    Attributes
    ----------
    p_value : float
        The smallest adjusted p, which tests that no pair differs.
    rejected_ : bool
        Whether any pair is rejected.
    tests_ : dict
        The fitted test of each pair.
    correlation_ : DataFrame
        The joint correlation of all the statistics.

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
    capabilities = Capabilities(arms="with control")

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
        if self._test.as_contrast() is None:
            raise ValueError(
                f"The joint distribution of {self.test!r} over several pairs is not known here. "
                "Use a weighted log-rank or maximum test, or RMST, MilestoneSurvival or "
                "AverageHazard at a fixed time, without permutation, a margin or the ratio scale."
            )
        check_choice("contrasts", self.contrasts, get_args(Contrasts))
        check_choice("adjust", self.adjust, get_args(Adjustment))

    @cached_property
    def _test(self) -> Analysis:
        return MaxComboTest() if self.test is None else snapshot(self.test)

    @property
    def alpha(self) -> float:  # type: ignore[override]
        """The family-wise level."""
        return self._test.alpha

    @property
    def alternative(self) -> Alternative:
        """The side of each pair's test."""
        return self._test.p_alternative

    @property
    @override
    def label(self) -> str:
        return self._test.label

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        refuse_unverified(sample)

    @override
    def pair_test(self) -> Analysis:
        return self._test

    def _fit(self) -> None:
        study = self._study
        self._pairs = pairs_of(study, self.contrasts)
        self.tests_: dict[str, Any] = {}
        self._failures: dict[str, str] = {}
        evidence, columns, labels = [], [], []
        for name, places in self._pairs.items():
            pair, rows = study.pair(*places)
            try:
                fitted = self._test.unfitted().fit_study(pair)
            except NoInformationError as error:
                self.warnings_.append(f"{name} was not tested. {error}")
                self._failures[name] = f"Not run: {error}"
                continue
            self.tests_[name] = fitted
            self.warnings_ += [
                f"{name}: {text}" for text in fitted.warnings_ if BORDERLINE not in text
            ]
            contrast = cast(Contrast, fitted.as_contrast())
            scores = contrast.normal_scores(pair.sample)
            evidence.append(np.nanmax(toward(scores.z, self.alternative)))
            influences = contrast.influences(pair.sample)[:, 0] * np.sqrt(pair.sample.counts)
            matched = matched_influences(influences, scores)
            columns.append(np.zeros((study.sample.time.shape[1], matched.shape[1])))
            columns[-1][rows] = matched
            labels += [(name, place + 1) for place in range(matched.shape[1])]
        if not self.tests_:
            raise NoInformationError(self.warnings_[-1])
        together = np.hstack(columns)
        index = pd.MultiIndex.from_tuples(labels, names=["contrast", "statistic"])
        correlation = together.T @ together
        np.fill_diagonal(correlation, 1)
        self.correlation_ = pd.DataFrame(correlation, index, index)
        self._adjusted = pd.Series(self._adjust(np.array(evidence)), list(self.tests_))
        self.p_value = float(self._adjusted.min())
        self.rejected_ = self.p_value <= self.alpha

    def _adjust(self, evidence: Array) -> Array:
        alone = np.array([fitted.p_value for fitted in self.tests_.values()])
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

    @property
    @override
    def statistic_name(self) -> str:
        return self._test.statistic_name

    @override
    def p_phrases(self) -> dict[Label, str]:
        name = "adjusted " * (len(self._pairs) > 1) + self.p_name
        return {
            test.treatment_: f"{self.label} {p_phrase(self._adjusted[pair], name)}"
            for pair, test in self.tests_.items()
            if test.control_ == self.control_
        }

    @override
    def report_blocks(self, is_primary: bool, decimals: int) -> list[Block]:
        return [
            replace(block, caption=f"{pair}. {block.caption}")
            for pair, test in self.tests_.items()
            for block in test.report_blocks(is_primary, decimals)
        ]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each pair: its ``test_statistic``, ``p``, ``adjusted p`` and ``rejected``."""
        columns = {
            "test_statistic": {name: test.test_statistic for name, test in self.tests_.items()},
            "p": {name: test.p_value for name, test in self.tests_.items()},
            "adjusted p": self._adjusted,
        }
        table = pd.DataFrame(columns, index=pd.Index(list(self._pairs), name="contrast"))
        return table.assign(rejected=table["adjusted p"] <= self.alpha)

    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """Each pair's first row, with its adjusted p."""
        rows = {}
        for pair in self._pairs:
            label, row = f"{pair}: {name}", SummaryRow(note=self._failures.get(pair, ""))
            if pair in self.tests_:
                label, row = next(iter(self.tests_[pair].table_rows(label).items()))
            rows[label] = cast(SummaryRow, row | {"adjusted p": self._adjusted.get(pair, np.nan)})
        return rows

    @override
    def leaning(self) -> str:
        found = [
            f"{pair} favours {(test.control_ if test.favours_control() else test.treatment_)!r}"
            for pair, test in self.tests_.items()
            if self._adjusted[pair] <= self.alpha
        ]
        if not found:
            return f"No pair is rejected at a family-wise alpha of {self.alpha:g}."
        rejected = f"Rejected at a family-wise alpha of {self.alpha:g}"
        return f"{rejected}: {'; '.join(found)} (longer time to event)."

    def _describe(self, page: Page) -> None:
        page.facts |= {
            "test": self.label,
            "alternative": self.alternative,
            "adjustment": self.adjust,
        }
        page.tables[""] = self.summary
        page.remarks.append(self.leaning())

    @property
    def _headline(self) -> str:
        return f"{self.label}: smallest adjusted {printed_p(self.p_value, self.p_name)}"
