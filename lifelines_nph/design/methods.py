"""What design needs from whatever analyses a trial: an analysis, a plan or a user's function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import Label
from ..analysis import Analysis, method_of, seeded
from ..configurable import unfitted
from ..exceptions import NoInformationError
from ..inference.maxcombo import MaxComboTest
from ..method import Method, Outcome
from ..samples.sample import Sample
from ..sequential.plan import GroupSequential
from ..settings import is_number
from ..support import NO_FORMULA, Feature, features_of, require_supported
from .analytic_power import Approximation, analytic_power
from .method_traits import has_formula, power_guide, unequal_arms_advice
from .planned_looks import PlannedLooks
from .simulated_looks import run_looks
from .stopping_chances import plan_power
from .trial import Trial, patient_table
from .trial_model import Draw, TrialModel

Test = Analysis | GroupSequential | Callable[[pd.DataFrame], object]
Tests = Test | Sequence[Test] | Mapping[Any, Test]
PowerFormula = Callable[[TrialModel, bool], Approximation]

_FUNCTION_ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class Batch:
    """Simulated trials, of which the first `size` are wanted, and how to analyse them."""

    trial: Trial
    draw: Draw
    size: int
    stratified: bool
    adjusted: bool
    p_values: bool

    @cached_property
    def sample(self) -> Sample:
        """The patients, with their subgroups as strata or covariates if those were asked for."""
        sample, subgroup = self.draw.sample, self.draw.subgroup
        if self.stratified:
            return replace(sample, stratum=subgroup)
        if self.adjusted:
            others = np.arange(1, len(self.trial.subgroups or ()))[:, None, None]
            return replace(sample, covariates=np.array(subgroup == others, float))
        return sample


class Designable(ABC):
    """An analysis, a plan or a user's function, as simulation, power and the searches see it."""

    @property
    @abstractmethod
    def label(self) -> str:
        """Its name in a table."""

    @property
    def methods(self) -> list[Method]:
        """What it computes, the final test first; nothing is known of a function."""
        return []

    @abstractmethod
    def seeded(self) -> Test:
        """A copy with random draws that are the same in every batch and worker."""

    @abstractmethod
    def check(self, name: Label, example: Batch) -> None:
        """Refuse a way of analysing that it cannot honour."""

    @abstractmethod
    def runner(self, model: TrialModel, stratified: bool) -> Callable[[Batch], Outcome]:
        """A function that analyses a batch of this trial, with all that batches share done once."""

    def power_formula(self) -> PowerFormula | None:
        """Its analytic power as a function of the trial and of stratifying, if it has that."""
        return None

    @abstractmethod
    def power_guide(self) -> Analysis | GroupSequential:
        """A test with analytic power that is near enough to start a search from."""

    def unequal_arms_advice(self) -> str:
        """What a design with unequal arms should say of its level."""
        advice = (unequal_arms_advice(one, isinstance(self, _Plan)) for one in self.methods)
        return next(filter(None, advice), "")

    def setting_cautions(self) -> list[str]:
        """Doubts about its settings."""
        return list(dict.fromkeys(text for method in self.methods for text in method.cautions))


@dataclass(frozen=True)
class _OurAnalysis(Designable):
    analysis: Analysis

    @property
    def label(self) -> str:
        return method_of(self.analysis).label

    @property
    def methods(self) -> list[Method]:
        return [method_of(self.analysis)]

    def seeded(self) -> Test:
        return seeded(self.analysis)

    def check(self, name: Label, example: Batch) -> None:
        use = features_of(example.sample) | Feature.SIMULATION
        require_supported(method_of(self.analysis).features | use, self.analysis)

    def runner(self, model: TrialModel, stratified: bool) -> Callable[[Batch], Outcome]:
        return self._run

    def _run(self, batch: Batch) -> Outcome:
        return method_of(self.analysis).run_batch(batch.sample, batch.p_values)

    def power_formula(self) -> PowerFormula | None:
        test = unfitted(self.analysis)
        return partial(analytic_power, test) if has_formula(test) else None

    def power_guide(self) -> Analysis:
        return power_guide(self.analysis)


@dataclass(frozen=True)
class _Plan(Designable):
    plan: GroupSequential

    @property
    def label(self) -> str:
        return self.plan.label

    @property
    def methods(self) -> list[Method]:
        return [self.plan.method_at(True), self.plan.method_at(False)]

    def seeded(self) -> Test:
        return unfitted(self.plan)

    def check(self, name: Label, example: Batch) -> None:
        self.plan.require_supported(features_of(example.sample))

    def runner(self, model: TrialModel, stratified: bool) -> Callable[[Batch], Outcome]:
        return partial(self._run, PlannedLooks.of(self.plan, model, stratified))

    def _run(self, planned: PlannedLooks, batch: Batch) -> Outcome:
        return run_looks(planned, batch.draw, batch.sample, batch.p_values)

    def power_formula(self) -> PowerFormula | None:
        if not self.plan.schedule:
            return _OurAnalysis(self.plan.test).power_formula()
        is_normal = all(has_formula(self.plan.test_at(final)) for final in (False, True))
        return partial(plan_power, self.plan) if is_normal else None

    def power_guide(self) -> GroupSequential:
        interim, final = (power_guide(self.plan.test_at(is_final)) for is_final in (False, True))
        return unfitted(self.plan, test=final, interim_test=self.plan.interim_test and interim)


@dataclass(frozen=True)
class _UserFunction(Designable):
    function: Callable[[pd.DataFrame], object]

    @property
    def label(self) -> str:
        return getattr(self.function, "__name__", "")

    def seeded(self) -> Test:
        if isinstance(self.function, type) or not callable(self.function):
            raise TypeError(
                "Each analysis must be an object such as MaxComboTest(), with its brackets, or a "
                f"function of a DataFrame; got {self.function!r}."
            )
        return self.function

    def check(self, name: Label, example: Batch) -> None:
        if example.stratified or example.adjusted:
            raise ValueError(
                f"strata and covariates cannot reach the function {name!r}. "
                "Let it read the subgroup column, in a call without them."
            )

    def runner(self, model: TrialModel, stratified: bool) -> Callable[[Batch], Outcome]:
        return self._run

    def _run(self, batch: Batch) -> Outcome:
        tables = (patient_table(batch.trial, batch.draw, index) for index in range(batch.size))
        rows = pd.DataFrame([_call(self.function, table) for table in tables])
        return {key: part.to_numpy() for key, part in rows.items()}

    def power_guide(self) -> Analysis:
        return MaxComboTest(alpha=_FUNCTION_ALPHA)


def designable(method: Test) -> Designable:
    """Give any accepted method the one interface."""
    if isinstance(method, GroupSequential):
        return _Plan(method)
    return _OurAnalysis(method) if isinstance(method, Analysis) else _UserFunction(method)


def require_power_formula(method: Test) -> PowerFormula:
    """Refuse a test whose power only simulation can give."""
    if (formula := designable(method).power_formula()) is None:
        raise ValueError(NO_FORMULA.format(name=repr(method)))
    return formula


def name_methods(methods: Tests) -> dict[Any, Test]:
    """Name seeded copies of one method, a list of them or a dict of them."""
    if not isinstance(methods, Mapping):
        listed: Any = methods if isinstance(methods, list | tuple) else [methods]
        names = [designable(method).label for method in listed]
        if len(set(names)) < len(names):
            raise ValueError("Two analyses have the same name. Pass a dict to name them.")
        methods = dict(zip(names, listed, strict=True))
    if not methods:
        raise ValueError("analyses is empty.")
    return {name: designable(method).seeded() for name, method in methods.items()}


def _call(function: Callable[[pd.DataFrame], Any], frame: pd.DataFrame) -> dict[str, Any]:
    """Run a user's function on one trial, and read its answer."""
    try:
        answer = function(frame)
    except NoInformationError:
        return {"informative": False}
    if isinstance(answer, bool | np.bool_):
        row: dict[str, Any] = {"rejected": answer}
    elif is_number(answer):
        row = {"p": answer}
    elif isinstance(answer, Mapping | pd.Series):
        row = dict(answer)
    elif hasattr(answer, "p_value"):
        answer = getattr(answer, "test", answer)
        row = {"p": float(answer.p_value), "test_statistic": float(answer.test_statistic)}
        row |= {"rejected": answer.rejected_} if hasattr(answer, "rejected_") else {}
    else:
        raise TypeError(
            "An analysis function must return a p-value, True or False, a test result or a "
            f"dict of numbers; got {answer!r}."
        )
    if "p" in row:
        if row["p"] < 0 or row["p"] > 1:
            raise ValueError(f"An analysis function returned {row['p']}, which is not a p-value.")
        row.setdefault("rejected", row["p"] <= _FUNCTION_ALPHA)
    return {"informative": not np.isnan(row.get("p", 0)), **row}
