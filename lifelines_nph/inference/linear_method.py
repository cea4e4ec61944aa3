"""A method that gives a linear form, and leaves the rest to one rule."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from typing_extensions import override

from ..core.method import Method, Outcome
from ..distributions.resampling import DEFAULT_RESAMPLES
from ..linear.form import LinearForm
from ..samples.arrays import Array
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample
from ..utils.settings import draw_seed
from .permutation import Permutations
from .rules import Rule

Evidence = Callable[[RiskTable], Array]


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearMethod(Method, ABC):
    """`fit`, simulation, analytic power, several arms and interim looks all build on `form`."""

    rule: Rule

    @abstractmethod
    def form(self, sample: Sample) -> LinearForm:
        """The tested statistics, as the sample's covariates, weights or clusters call for."""

    def large_sample_form(self, expected: Sample) -> LinearForm:
        """The form of a trial's expected data, whose events are in bins."""
        return self.form(expected)

    def planned_for(self, expected: Sample) -> Self:
        """The method for a trial's expected data, with whatever real data would choose fixed."""
        return self

    def formula_holds(self, expected: Sample) -> bool:
        """Whether large-sample power needs no check, in a trial that expects enough events."""
        return True

    def growing(self, form: LinearForm) -> LinearForm:
        """Its form on the scale that adds up from look to look."""
        return form.as_score()

    def relabelled(self, trial: Sample) -> Evidence:
        """For one trial, the evidence in tables with other arms; its first column decides."""
        raise NotImplementedError(f"{self.label} has no permutation p-value.")

    def permutations(self, trial: Sample, seed: int) -> Permutations:
        """One trial's other arrangements."""
        n_resamples = self.n_resamples or DEFAULT_RESAMPLES
        return Permutations(trial, self.relabelled(trial), n_resamples, seed)

    @override
    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        return self.decide(self.form(sample), sample, p_values)

    def decide(self, form: LinearForm, sample: Sample, p_values: bool) -> Outcome:
        """Each trial's statistic and decision, and its p-value if that is wanted."""
        measure = self.rule.measure(form, sample.table)
        informative = ~np.isnan(measure.evidence)
        trials = np.flatnonzero(informative)
        p, rejected = np.full(len(informative), np.nan), np.zeros_like(informative)
        details = {"_z": form.z} if p_values else {}
        if self.p_method == "permutation":
            for trial in trials.tolist():
                others = self.permutations(sample.trial(trial), draw_seed(self.rng))
                p[trial] = others.p_value(measure.evidence[trial], None if p_values else self.alpha)
        elif p_values:
            details["_log_p"] = p.copy()
            p[trials], details["_log_p"][trials], _ = self.rule.p_value(measure.of(trials))
        else:
            rejected[trials] = self.rule.rejects(measure.of(trials))
        outcome = {"informative": informative, "test_statistic": measure.statistic}
        if p_values:
            outcome["p"] = p
        return outcome | details | {"rejected": rejected | (p <= self.alpha)}
