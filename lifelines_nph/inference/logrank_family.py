"""The common course of the tests that are built on weighted log-rank scores."""

from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np
import pandas as pd
from typing_extensions import override

from ..aliases import PMethod, Rng
from ..analysis import Analysis
from ..data.arrays import Array
from ..data.risk_table import RiskTable
from ..data.sample import Sample
from ..distributions.p_values import PValue
from ..distributions.resampling import DEFAULT_RESAMPLES, as_extreme
from ..distributions.scores import Scores
from ..exceptions import NoInformationError
from ..interfaces import NormalTheory, Outcome
from ..reporting import plots
from ..reporting.page import Page
from ..settings import check_choice, check_count, check_rng, draw_seed
from ..weightings import Weighting, label_weightings, reads_counts, weigh
from .base import HypothesisTest, require_comparison
from .permutation import Permutations, permutation_p
from .weighted_scores import weighted_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Measure(NamedTuple):
    """Each trial's statistic as reported, and as `evidence`, which grows against the null."""

    statistic: Array
    evidence: Array
    scores: Scores


class ScoreTest(HypothesisTest):
    """A test of weighted scores, with an asymptotic or a permutation p-value."""

    p_method: PMethod
    n_resamples: int | None
    rng: Rng

    @abstractmethod
    def component_weightings(self) -> list[Weighting]:
        """The weightings that the settings ask for."""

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
        check_choice("p_method", self.p_method, get_args(PMethod))
        check_rng(self.rng)
        if self.n_resamples is not None:
            check_count("n_resamples", self.n_resamples)
        if self.p_method == "asymptotic" and (self.n_resamples, self.rng) != (None, None):
            raise ValueError(
                "n_resamples and rng have no effect on an asymptotic p-value. "
                "Leave them out, or set p_method='permutation'."
            )

    def normal_scores(self, sample: Sample) -> Scores:
        """The weighted log-rank scores and their covariance."""
        return weighted_scores(sample.table, self.component_weightings())

    def normal_theory(self) -> NormalTheory | None:
        """The test itself, unless it permutes or its weights read whole counts."""
        is_smooth = not any(map(reads_counts, self.component_weightings()))
        return self if is_smooth and self.p_method == "asymptotic" else None

    def power_guide(self) -> Analysis | None:
        """A permutation test has about the power of its asymptotic form."""
        if self.p_method == "permutation":
            return self.unfitted(p_method="asymptotic", n_resamples=None, rng=None).power_guide()
        return super().power_guide()

    @override
    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if self.p_method == "permutation":
            sample.require_one_row_each("Permutation")

    def _measure(self, table: RiskTable) -> Measure:
        return self._combine(weighted_scores(table, self.component_weightings()), table)

    def _permuted_evidence(self, table: RiskTable) -> Array:
        return self._measure(table).evidence[:, None]

    def _permutations(self, sample: Sample, seed: int) -> Permutations:
        n_resamples = self.n_resamples or DEFAULT_RESAMPLES
        return Permutations(sample, self._permuted_evidence, n_resamples, seed)

    def _fit(self) -> None:
        table = self._study.sample.table
        require_comparison(table)
        self._observed = self._measure(table)
        self._check_weights()
        self._check_enough_events()
        if self.p_method == "asymptotic":
            p = self._asymptotic_p(self._observed)
            if p.error[0] > 1e-3 * p.p[0]:
                self.warnings_.append("The p-value's integration error is above 0.1% of it.")
        else:
            self.seed_ = draw_seed(self.rng)
            permutations = self._permutations(self._study.sample, self.seed_)
            self._null, self._is_enumerated = (
                permutations.null_distribution(),
                permutations.is_exact,
            )
            p = self._permutation_p(self._null[:, :1], self._observed.evidence)
        self._conclude(self._observed.statistic[0], p)

    def _permutation_p(self, null: Array, observed: Array) -> PValue:
        return permutation_p(as_extreme(null, observed).sum(axis=0), len(null), self._is_enumerated)

    def _permutation_critical_value(self) -> float:
        null = np.sort(self._null[:, 0])[::-1]
        hits = np.arange(len(null) + 1)
        too_many = permutation_p(hits, len(null), self._is_enumerated).p > self.alpha
        return float(np.append(np.inf, null)[np.argmax(too_many)])

    @override
    def has_few_events(self, table: RiskTable) -> Array:
        return super().has_few_events(table) & (self.p_method == "asymptotic")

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
        measure = self._measure(sample.table)
        informative = ~np.isnan(measure.evidence)
        trials = np.flatnonzero(informative)
        scores = Scores(*(array[trials] for array in measure.scores))
        usable = Measure(measure.statistic[trials], measure.evidence[trials], scores)
        p, rejected = np.full(len(informative), np.nan), np.zeros_like(informative)
        if self.p_method == "permutation":
            for trial, observed in zip(trials.tolist(), usable.evidence, strict=True):
                permutations = self._permutations(sample.trial(trial), draw_seed(self.rng))
                p[trial] = permutations.p_value(observed, None if p_values else self.alpha)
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
        page.facts["p-value"] = self._p_source()

    @override
    def specification(self) -> str:
        return f"{super().specification()}, with weights {', '.join(self._labels)}"

    def _p_source(self) -> str:
        if self.p_method == "asymptotic":
            error = f" (integration error {self.p_error_:.1e})" if self.p_error_ else ""
            return f"asymptotic{error}"
        if self._is_enumerated:
            return f"exact, over all {len(self._null)} permutations"
        return (
            f"{len(self._null)} permutations, seed {self.seed_} "
            f"(Monte Carlo error {self.p_error_:.1e})"
        )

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
