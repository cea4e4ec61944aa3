"""The common course of the tests that are built on weighted log-rank scores."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import PMethod
from ..distributions.p_values import PValue
from ..distributions.scores import Scores
from ..exceptions import NoInformationError
from ..interfaces import Capabilities, Contrast, InterimTheory, NormalTheory, Outcome, SummaryRow
from ..reporting import plots
from ..reporting.page import Page, format_p
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..weightings import Weighting, label_weightings, reads_counts, require_stable, weigh
from .base import require_comparison
from .early_harm import reversal_warning, stresses_late
from .permutable import Evidence, PermutableTest
from .weighted_scores import scores_of, weighted_influences, weighted_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes


BORDERLINE = "The decision rests on the normal approximation"

_ALIKE_IN_SIZE, _SPREAD_VARIANCE = 0.2, 20  # the correction then moves a z of 3 by under 0.1
_MANY_EVENT_TIMES = 10_000
_FAR_IN_THE_TAIL = 1e-4  # of alpha: there the correction is no better than the plain test
_ROUGH_CORRECTION = (
    "This far into the tail the correction is rough, and p may be off by orders of magnitude."
)


class Measure(NamedTuple):
    """Each trial's statistic as reported, and as `evidence`, which grows against the null."""

    statistic: Array
    evidence: Array
    scores: Scores


class ScoreTest(PermutableTest):
    """A test of weighted scores, with an asymptotic, corrected or permutation p-value."""

    capabilities = Capabilities(
        randomised_covariates=True, robust=True, p_methods=get_args(PMethod)
    )

    @abstractmethod
    def _read_weightings(self) -> list[Weighting]:
        """The weightings that the settings ask for."""

    @cached_property
    def _components(self) -> list[Weighting]:
        return self._read_weightings()

    def component_weightings(self) -> list[Weighting]:
        """The weightings, as they were at the last `fit` if the user's list has since changed."""
        return self._components

    @abstractmethod
    def _combine(self, scores: Scores, table: RiskTable) -> Measure:
        """Form the statistic."""

    @abstractmethod
    def _asymptotic_p(self, measure: Measure) -> PValue:
        """The large-sample p-value of trials that all have a statistic."""

    def _asymptotic_decision(self, measure: Measure) -> Array:
        return self._asymptotic_p(measure).p <= self.alpha

    def _check_settings(self) -> None:
        super()._check_settings()
        self.component_weightings()

    def normal_scores(self, sample: Sample) -> Scores:
        """The weighted log-rank scores and their covariance."""
        return scores_of(sample, self.component_weightings(), self.p_method == "corrected")

    def normal_theory(self) -> NormalTheory | None:
        """The test itself, unless it permutes or its weights read whole counts."""
        is_smooth = not any(map(reads_counts, self.component_weightings()))
        return self if is_smooth and self.p_method != "permutation" else None

    def _measure(self, sample: Sample) -> Measure:
        return self._combine(self.normal_scores(sample), sample.table)

    def _relabelled(self, table: RiskTable) -> Measure:
        return self._combine(weighted_scores(table, self.component_weightings()), table)

    def _evidence_in(self, trial: Sample) -> Evidence:
        return lambda table: self._relabelled(table).evidence[:, None]

    def _fit(self) -> None:
        sample, table = self._study.sample, self._study.sample.table
        require_comparison(table)
        self._observed = self._measure(sample)
        if sample.covariates is not None:
            plain = weighted_scores(table, self.component_weightings()).variance
            if plain.any():
                self._note_adjustment(self._observed.scores.variance, plain)
        self._check_weights()
        self._check_enough_events()
        if self.p_method == "permutation":
            self._permute()
            p = self._permutation_p(self._null[:, :1], self._observed.evidence)
        else:
            p = self._asymptotic_p(self._observed)
            if p.error[0] > 1e-3 * p.p[0]:
                self.warnings_.append("The p-value's integration error is above 0.1% of it.")
        self._conclude(self._observed.statistic[0], p)
        if self.p_method == "asymptotic" and not sample.is_robust:
            self._check_against_corrected()
        if self._is_overcorrected() and self.p_value > self.alpha / 100:
            self.warnings_.append(f"{_ROUGH_CORRECTION} Check it with p_method='permutation'.")
        if self.rejected_ and any(stresses_late(w, table) for w in self.component_weightings()):
            self.warnings_ += reversal_warning(self._study, self._signed_effect())

    def _check_against_corrected(self) -> None:
        sample = self._study.sample
        if self.p_value < self.alpha * _FAR_IN_THE_TAIL:
            return
        is_clear = not self.alpha / 5 < self.p_value < 5 * self.alpha
        if is_clear and sample.table.events.shape[1] > _MANY_EVENT_TIMES:
            return
        if is_clear and sample.covariates is None and self._is_nearly_symmetric():
            return
        corrected = self.unfitted(p_method="corrected")
        if corrected.run_batch(sample, p_values=False)["rejected"][0] != self.rejected_:
            p = corrected.run_batch(sample, p_values=True)["p"][0]
            self.warnings_.append(
                f"{BORDERLINE}: p is {format_p(self.p_value)}, "
                f"but {format_p(p)} with p_method='corrected'."
            )

    def _is_nearly_symmetric(self) -> bool:
        """Whether the arms stay alike in size, and each weighting spreads over many events."""
        table = self._study.sample.table
        imbalance = (
            np.vecdot(np.abs(1 - 2 * table.share_treated), table.events) / table.events.sum()
        )
        peaks = [np.abs(weigh(w, table)).max() for w in self.component_weightings()]
        spread = self._observed.scores.variance[0] >= _SPREAD_VARIANCE * np.square(peaks)
        return bool(imbalance[0] < _ALIKE_IN_SIZE and spread.all())

    def _is_overcorrected(self) -> bool:
        """Whether the correction moves a large z by so much that its cubic no longer holds."""
        scores = self._observed.scores
        plain = scores._replace(corrected_z=None).z
        return bool(((np.abs(plain) > 4) & (np.abs(scores.z - plain) > np.abs(plain) / 4)).any())

    def _p_note(self) -> str:
        return " ".join(
            [super()._p_note(), *[_ROUGH_CORRECTION] * self._is_overcorrected()]
        ).strip()

    def _check_weights(self) -> None:
        is_idle = self._observed.scores.variance[0] == 0
        if not is_idle.any():
            return
        idle = ", ".join(np.array(self._labels)[is_idle])
        problem = f"Every weight of {idle} is zero at the event times that compare the arms"
        if is_idle.all():
            raise NoInformationError(f"{problem}. Choose a weighting that covers them.")
        self.warnings_.append(f"{problem}, so the test uses the other weightings alone.")

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        measure = self._measure(sample)
        informative = ~np.isnan(measure.evidence)
        trials = np.flatnonzero(informative)
        scores = measure.scores.of(trials)
        usable = Measure(measure.statistic[trials], measure.evidence[trials], scores)
        p, rejected = np.full(len(informative), np.nan), np.zeros_like(informative)
        if self.p_method == "permutation":
            p = self._permute_each(sample, measure.evidence, p_values)
        elif p_values:
            p[trials] = self._asymptotic_p(usable).p
        else:
            rejected[trials] = self._asymptotic_decision(usable)
        outcome = {"informative": informative, "test_statistic": measure.statistic}
        outcome |= {"p": p} if p_values else {}
        return outcome | {"rejected": rejected | (p <= self.alpha)}

    @property
    def _labels(self) -> list[str]:
        return label_weightings(self.component_weightings())

    def _score_table(self) -> pd.DataFrame:
        scores = self._observed.scores
        columns = {"z": scores.z[0], "score": scores.score[0], "variance": scores.variance[0]}
        return pd.DataFrame(columns, index=pd.Index(self._labels, name="weighting"))

    def _describe(self, page: Page) -> None:
        labels = self._labels
        page.facts["weighting" + "s" * (len(labels) > 1)] = ", ".join(labels)
        super()._describe(page)
        page.remarks += [_ROUGH_CORRECTION] * self._is_overcorrected()

    @override
    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        return {name: super().table_rows(name)[name] | SummaryRow(note=self._p_note())}

    @override
    def specification(self) -> str:
        return f"{super().specification()}, with weights {', '.join(self._labels)}"

    def _direction(self, index: int) -> str:
        """Say which arm one weighting's score favours."""
        z, label = self._observed.scores.z[0, index], self._labels[index]
        table = self._study.sample.table
        if (weigh(self.component_weightings()[index], table)[table.variance > 0] >= 0).all():
            return self._favoured(z, label)
        subject = f"Where its weight is positive, {label}"
        return f"{self._favoured(z, subject)} Where it is negative, it favours the other arm."

    def _plot_weights(self, ax: "Axes | None", selected: int | None, title: str) -> "Axes":
        table, z = self._study.sample.table, self._observed.scores.z[0]
        weights = {
            f"{label}: z = {value:.2f}": weigh(weighting, table)[0]
            for label, weighting, value in zip(
                self._labels, self.component_weightings(), z, strict=True
            )
        }
        time_label = self._study.duration_name
        return plots.plot_weights(ax, table.time[0], weights, selected, time_label, title)


class ExtremeScoreTest(ScoreTest):
    """A test that decides by its most extreme z, and so extends to several looks or arms."""

    @override
    def interim_theory(self) -> InterimTheory:
        self._refuse_permuted_looks()
        for weighting in self.component_weightings():
            require_stable(weighting)
        return InterimTheory(
            weightings=tuple(self.component_weightings()), corrected=self.p_method == "corrected"
        )

    @override
    def as_contrast(self) -> Contrast | None:
        return None if self.p_method == "permutation" else self

    def influences(self, sample: Sample) -> Array:
        """Each patient's part of each score."""
        return weighted_influences(sample, self.component_weightings())
