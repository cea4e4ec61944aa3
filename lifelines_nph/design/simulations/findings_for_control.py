"""How much of a two-sided test's power comes from trials that find for control."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...core.method import Method, Outcome
from ...core.support import Feature, is_supported
from ...inference.linear_method import LinearMethod
from ...samples.arrays import Array
from ...samples.sample import Sample
from ...sequential.group_sequential import GroupSequential
from ...utils.cautions import Caution
from ...weightings import weigh
from ..trials.trial import model_of
from ..trials.trial_model import TrialModel
from .planned_tests import Batch, Test, methods_of, runner
from .simulated_looks import seen_at
from .simulation_engine import Simulation

_PILOT_TRIALS, _TRIALS, _MOST_PATIENTS = 400, 4000, 2 * 10**7
_MATERIAL = 0.01  # beyond the half of alpha that goes to control under no effect
_REMEDY = (
    "To count only benefit, use alternative='longer' at half the alpha, or 'shorter' if an early "
    "event is the good outcome."
)


def direction_cautions(simulation: Simulation, power: float) -> list[Caution]:
    """Warn where the `power` of a simulation's one test is not the chance of showing benefit."""
    (test,) = simulation.analyses.values()
    methods, model = methods_of(test), model_of(simulation.trial)
    if not methods or methods[0].is_one_sided or not is_supported(methods[0], Feature.TEST):
        return []
    by_chance = methods[0].alpha / 2
    is_ever_worse, is_ever_better = _sides_of_effect(model)
    if not (is_ever_worse and power > 2 * by_chance + _MATERIAL):
        return []
    if not is_ever_better:
        fact = (
            "Treatment is assumed to shorten the time to event, so the power is that of finding "
            f"for control. The chance of showing benefit is under {100 * by_chance:.3g}%."
        )
        return [Caution(fact, _REMEDY)]
    run = partial(
        _with_sides, test, runner(test, model, simulation.stratified, simulation.adjusted)
    )
    for n_trials, least in ((_PILOT_TRIALS, by_chance / 2), (_TRIALS, by_chance + _MATERIAL)):
        n_trials = min(n_trials, max(_MOST_PATIENTS // model.n, 20))
        (outcome,) = replace(simulation, n_trials=n_trials).run(1, False, [run])[1].values()
        for_control = power * outcome["for control"].sum() / max(outcome["rejected"].sum(), 1)
        if for_control <= least:
            return []
    fact = (
        f"The power counts rejections in both directions, and about {for_control:.0%} of trials "
        f"would find for control. The chance of showing benefit is about {power - for_control:.0%}"
        f", by {n_trials:,} simulated trials."
    )
    return [Caution(fact, _REMEDY)]


def _sides_of_effect(model: TrialModel) -> tuple[bool, bool]:
    """Whether treatment ever has the higher hazard, and the lower: overall, or in a subgroup."""
    edges, events, _ = model.expected_cells(model.expected_study_time(), 200)
    survival = model.survival(edges)
    survival = np.concatenate([survival, [np.tensordot(model.prevalence, survival, 1)]])
    with np.errstate(invalid="ignore"):  # an arm with nobody left has no hazard to compare
        steps = (1 - survival[..., 1:] / survival[..., :-1])[..., events.sum(axis=(0, 1)) > 1e-6]
    control, treated = steps[:, 0], steps[:, 1]
    is_higher, is_lower = treated > 1.001 * control + 1e-12, control > 1.001 * treated + 1e-12
    return bool(is_higher.any()), bool(is_lower.any())


def _with_sides(test: Test, run: Callable[[Batch], Outcome], batch: Batch) -> Outcome:
    outcome, (final, *interim) = run(batch), methods_of(test)
    if isinstance(test, GroupSequential):
        seen = seen_at(batch.sample, batch.draw.enrolled, outcome["study time"])
        is_final = outcome["look"] > len(test.schedule)
        harm = np.where(is_final, _harm(final, seen), _harm(interim[0], seen))
    elif final.sign_names_an_arm:
        harm = -final.benefit * outcome["test_statistic"]
    else:
        harm = _harm(final, batch.sample)
    rejected = outcome["rejected"] & outcome["informative"]
    return {"rejected": rejected, "for control": rejected & (harm > 0)}


def _harm(method: Method, sample: Sample) -> Array:
    """Positive where control lasts longer, by the largest z or the largest swing of the score."""
    if method.sign_names_an_arm or Feature.FORMULA in method.supports:
        values = np.nan_to_num(cast(LinearMethod, method).form(sample).z)
        if method.weightings:  # one that changes sign names no arm
            values = values * [not weighting.changes_sign for weighting in method.weightings]
    else:
        table = sample.table
        weights = weigh(method.weightings[0], table) if method.weightings else 1
        values = table.across_strata(weights * table.excess).cumsum(axis=1)
    return values[np.arange(len(values)), np.abs(values).argmax(axis=1)]
