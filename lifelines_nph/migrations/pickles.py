"""Bringing an object that an earlier release pickled up to today's attributes."""

import math
from functools import singledispatch
from typing import Any

from ..comparison.comparison import Comparison
from ..comparison.entries import Entry
from ..core.analysis import Analysis
from ..design.documents.plan_boundaries import Boundaries
from ..design.documents.power_table import UNKNOWN_SCENARIOS, PowerTable
from ..design.power_analysis.power import WHY_SIMULATED
from ..design.search.requirement import Requirement
from ..estimation.subgroup_effects import SubgroupEffects
from ..inference.linear_test import LinearTest
from ..linear.covariates import Regression, imbalance_cautions
from ..monitoring.hypothesis_graph import HypothesisGraph
from ..monitoring.monitor import Monitor
from ..multiarm.multi_arm import MultiArmTest
from ..samples.sample import Sample
from ..tables.row_account import HOW_READ, RowAccount
from ..tables.study import Study
from ..utils.cautions import Caution, caution_in
from .saved_trials import upgraded_history, upgraded_looks

State = dict[str, Any]


def upgrade(stored: object, version: int) -> None:
    """Mend an object in place. A `version` of 0 is that of a class that did not yet store one."""
    state = vars(stored)
    for name in state.keys() & {"warnings_", "cautions"}:  # plain text, before format 4
        state[name] = [*map(caution_in, state[name])]
    _upgrade(stored, state, version)


@singledispatch
def _upgrade(stored: object, state: State, version: int) -> None:
    """Nothing else has changed."""


@_upgrade.register
def _sample(stored: Sample, state: State, version: int) -> None:
    if "weight" not in state and state.get("cluster") is not None:  # 0.2.0 kept them in `count`
        state |= {"weight": state["count"], "count": None}


@_upgrade.register
def _study(stored: Study, state: State, version: int) -> None:
    if "rows" not in state:  # before 0.3.0, there was only the sentence
        size, _, reasons = state["facts"].get(HOW_READ, "").partition("; rows left out: ")
        state["rows"] = RowAccount(size, () if reasons in ("", "none") else (reasons,))
    state["control_caution"] = _caution_or_none(state.get("control_caution"))


def _caution_or_none(text: str | None) -> Caution | None:
    return Caution(text) if text else None


@_upgrade.register
def _analysis(stored: Analysis, state: State, version: int) -> None:
    state.setdefault("_result_names", sorted(state.keys() - stored.get_params()))


@_upgrade.register
def _linear_test(stored: LinearTest, state: State, version: int) -> None:
    _analysis(stored, state, version)
    if version < 3 and "_study" in state and state["_study"].covariate_names:
        imbalance = imbalance_cautions(Regression.of(state["_study"].sample))  # then in no list
        state["warnings_"] += imbalance


@_upgrade.register
def _family(stored: MultiArmTest, state: State, version: int) -> None:
    _analysis(stored, state, version)
    for pair, text in state.get("_failures", {}).items():
        state["_failures"][pair] = Caution(text.removeprefix("Not run: "))


@_upgrade.register
def _subgroups(stored: SubgroupEffects, state: State, version: int) -> None:
    _analysis(stored, state, version)
    state.setdefault("_small_levels", ())


@_upgrade.register
def _entry(stored: Entry, state: State, version: int) -> None:
    state["failure"] = _caution_or_none(state.get("failure"))
    state["decision_cautions"] = [*map(Caution, state.pop("doubts", ()))]
    state["pair"] = state.pop("pair_prefix", "").removesuffix(": ")


@_upgrade.register
def _comparison(stored: Comparison, state: State, version: int) -> None:
    state.setdefault("_milestones", ())
    if "_findings" in state:  # before 0.3.0, only its name showed an entry's pair
        state["_entries"] = state.pop("_findings")
        for entry in state["_entries"] if state["_study"].sample.arm is not None else ():
            entry.pair = entry.name.rpartition(": ")[0]


@_upgrade.register
def _boundaries(stored: Boundaries, state: State, version: int) -> None:
    state.setdefault("plan", state["_plan"])  # 0.2.0 kept only the plan as given


@_upgrade.register
def _power_table(stored: PowerTable, state: State, version: int) -> None:
    state.setdefault("_scenarios", UNKNOWN_SCENARIOS)  # 0.2.0 kept only the powers


@_upgrade.register
def _requirement(stored: Requirement, state: State, version: int) -> None:
    cautions = state.setdefault("warnings_", [])
    state["_search_cautions"] = [one for one in cautions if one.startswith(WHY_SIMULATED[:40])]
    if "_value" not in state:
        varied = state["_guide"].varied
        is_effect = varied == "effect"
        state["_value"] = abs(math.log(stored.hazard_ratio)) if is_effect else state[varied]


@_upgrade.register
def _monitor(stored: Monitor, state: State, version: int) -> None:
    if looks := state.get("_looks"):
        state["_looks"] = tuple(upgraded_looks(state.get("_plan_in_force", stored.plan), looks))


@_upgrade.register
def _graph(stored: HypothesisGraph, state: State, version: int) -> None:
    if "_history" in state:
        state["_history"] = upgraded_history(state["_in_force"], state["_history"])
