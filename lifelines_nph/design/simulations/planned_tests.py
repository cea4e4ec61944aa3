"""What design needs from whatever analyses a trial: an analysis, a plan or a user's function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.analysis import Analysis, method_of, seeded, stand_in_for
from ...core.configurable import unfitted
from ...core.method import Method, Outcome
from ...core.support import Feature, features_of, is_supported, no_formula, require_supported
from ...inference.maxcombo import MaxComboTest
from ...samples.sample import Sample
from ...sequential.group_sequential import GroupSequential
from ...utils.aliases import Label
from ...utils.cautions import Caution
from ...utils.exceptions import NoInformationError
from ...utils.settings import is_number
from ..power_analysis.analytic_power import Approximation, analytic_power
from ..power_analysis.planned_looks import PlannedLooks
from ..power_analysis.stopping_chances import has_plan_formula, plan_power, planned_with_limits
from ..trials.trial import Trial, model_of, patient_table
from ..trials.trial_model import Draw, TrialModel
from .simulated_looks import run_looks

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
        return model_of(self.trial).with_subgroups(sample, subgroup, self.stratified, self.adjusted)


def label_of(test: Test) -> str:
    """Its name in a table."""
    if isinstance(test, GroupSequential):
        return test.label
    return method_of(test).label if isinstance(test, Analysis) else getattr(test, "__name__", "")


def methods_of(test: Test) -> list[Method]:
    """What it computes, the final test first; nothing is known of a function."""
    if isinstance(test, GroupSequential):
        return [test.method_at(True), test.method_at(False)]
    return [method_of(test)] if isinstance(test, Analysis) else []


def setting_cautions(test: Test) -> list[Caution]:
    """The cautions about its settings."""
    return list(
        dict.fromkeys(text for method in methods_of(test) for text in method.setting_cautions)
    )


def allocation_cautions(test: Test, trial: Trial) -> list[Caution]:
    """What a design should say of the test's level, if its arms are unequal."""
    methods, in_plan = methods_of(test), isinstance(test, GroupSequential)
    cautions = [*filter(None, (method.with_unequal_arms(in_plan) for method in methods))]
    return [] if trial.allocation == 1 else cautions[:1]


def futility_cautions(test: Test, power: float) -> list[Caution]:
    """Warn that beta was spent for an effect which the trial is not designed for."""
    if not (isinstance(test, GroupSequential) and test.futility_spending and power < 0.5):
        return []
    return [
        Caution(
            f"The futility limits spend beta under this trial's own effect, at a power of "
            f"{power:.0%}, so they are strict.",
            "To keep the limits of the design, pass boundaries(design, plan).plan.",
        )
    ]


def require_runnable(name: Label, test: Test, example: Batch) -> None:
    """Refuse a way of analysing that the test cannot honour."""
    if isinstance(test, GroupSequential):
        test.require_supported(features_of(example.sample))
    elif isinstance(test, Analysis):
        require_supported(method_of(test), features_of(example.sample) | Feature.SIMULATION)
    elif example.stratified or example.adjusted:
        raise ValueError(
            f"strata and covariates cannot reach the function {name!r}. "
            "Let it read the subgroup column, in a call without them."
        )


def runner(
    test: Test, model: TrialModel, stratified: bool, adjusted: bool
) -> Callable[[Batch], Outcome]:
    """A function that analyses a batch of this trial, with all that batches share done once."""
    if isinstance(test, GroupSequential):
        return partial(run_plan, planned_with_limits(test, model, stratified, adjusted))
    if isinstance(test, Analysis):
        return partial(_run_analysis, test)
    return partial(_run_function, test)


def run_plan(planned: PlannedLooks, batch: Batch) -> Outcome:
    """Take a batch through the looks."""
    return run_looks(planned, batch.draw, batch.sample, batch.p_values)


def _run_analysis(analysis: Analysis, batch: Batch) -> Outcome:
    return method_of(analysis).run_batch(batch.sample, batch.p_values)


def _run_function(function: Callable[[pd.DataFrame], object], batch: Batch) -> Outcome:
    tables = (patient_table(batch.trial, batch.draw, index) for index in range(batch.size))
    rows = pd.DataFrame([_call(function, table) for table in tables])
    return {key: part.to_numpy() for key, part in rows.items()}


def search_guide(test: Test) -> Analysis | GroupSequential:
    """A test or plan with analytic power that is near enough to start a search from."""
    if isinstance(test, GroupSequential):
        if power_formula(test):
            return unfitted(test)
        interim, final = (_power_guide(test.test_at(is_final)) for is_final in (False, True))
        return unfitted(test, test=final, interim_test=test.interim_test and interim)
    return _power_guide(test) if isinstance(test, Analysis) else MaxComboTest(alpha=_FUNCTION_ALPHA)


def _power_guide(analysis: Analysis) -> Analysis:
    method = method_of(analysis)
    if is_supported(method, Feature.FORMULA):
        return unfitted(analysis)
    require_supported(method, Feature.SIMULATION | Feature.TEST)
    if stand_in := stand_in_for(analysis):
        return _power_guide(stand_in)
    return MaxComboTest(alternative=method.alternative, alpha=method.alpha)


def power_formula(test: Test) -> PowerFormula | None:
    """Its analytic power as a function of the trial and of stratifying, if it has that."""
    if isinstance(test, GroupSequential):
        if not test.schedule:
            return power_formula(test.test)
        return partial(plan_power, test) if has_plan_formula(test) else None
    if not isinstance(test, Analysis):
        return None
    analysis = unfitted(test)
    has_formula = is_supported(method_of(analysis), Feature.FORMULA)
    return partial(analytic_power, analysis) if has_formula else None


def require_power_formula(test: Test) -> PowerFormula:
    """Refuse a test whose power only simulation can give."""
    if formula := power_formula(test):
        return formula
    for method in methods_of(test):
        require_supported(method, Feature.FORMULA)
    raise ValueError(no_formula(repr(test)))


def name_methods(methods: Tests) -> dict[Any, Test]:
    """Name seeded copies of one method, a list of them or a dict of them."""
    if not isinstance(methods, Mapping):
        listed: Any = methods if isinstance(methods, list | tuple) else [methods]
        names = [label_of(method) for method in listed]
        if len(set(names)) < len(names):
            raise ValueError("Two analyses have the same name. Pass a dict to name them.")
        methods = dict(zip(names, listed, strict=True))
    if not methods:
        raise ValueError("analyses is empty.")
    return {name: _seeded_copy(method) for name, method in methods.items()}


def _seeded_copy(test: Test) -> Test:
    """A copy with random draws that are the same in every batch and worker."""
    if isinstance(test, GroupSequential):
        return unfitted(test)
    if isinstance(test, Analysis):
        return seeded(test)
    if isinstance(test, type) or not callable(test):
        raise TypeError(
            "Each analysis must be an object such as MaxComboTest(), with its brackets, or a "
            f"function of a DataFrame; got {test!r}."
        )
    return test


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


def require_one(test: Test) -> None:
    """Refuse several tests, or a class, where one test is wanted."""
    if isinstance(test, type | list | tuple | dict):
        raise TypeError(f"test must be one analysis, such as MaxComboTest(); got {test!r}.")
