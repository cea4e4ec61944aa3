"""The looks of monitors and graphs from before 0.4.0, which held a conclusion in several fields."""

import ast
import contextlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

from ..core.analysis import method_of
from ..core.finding import Direction, Effect, Finding
from ..core.method import Method
from ..monitoring.graph_history import History, Result
from ..monitoring.taken_look import TakenLook
from ..sequential.futility import past_limit
from ..sequential.group_sequential import GroupSequential
from ..sequential.hypothesis import Hypothesis
from ..sequential.looks import nominal_p
from ..tables.display import level_name
from ..utils.cautions import Caution
from ..utils.time_words import TimeWords

FORMER_RECORDS = {"TakenLook": SimpleNamespace}


def upgraded_looks(plan: GroupSequential, looks: Sequence[object]) -> list[TakenLook]:
    """A monitor's looks."""
    model, upgraded = plan.look_model(), []
    for old in map(vars, looks):
        p = nominal_p(model, old["look"], old["evidence"])
        upgraded.append(_look(old, plan.method_at(old["look"].is_final), p))
    return upgraded


def upgraded_history(hypotheses: Mapping[str, Hypothesis], history: History) -> History:
    """A graph's looks."""

    def upgraded(result: Result) -> Result:
        test = hypotheses[result.name].test
        if result.taken is None or test is None:
            return result
        if isinstance(test, GroupSequential):
            test = test.test_at(result.taken.look.is_final)
        taken = _look(vars(result.taken), method_of(test), result.p)
        own = [Caution(text) for names, text in named if result.name in names]
        is_last = result.look == history.n_looks
        return result._replace(taken=taken.with_cautions(own) if is_last else taken)

    # Only the last look's warnings were kept, each after the names of its hypotheses.
    named = [_subjects(text, hypotheses) for text in history.warnings]
    return replace(history, results=[*map(upgraded, history.results)], warnings=())


def _subjects(warning: str, hypotheses: Iterable[str]) -> tuple[list[str], str]:
    """The hypotheses that a warning names at its start, and the rest of it."""
    names = []
    for name in hypotheses:
        if warning.startswith((f"{name}, ", f"{name}: ")):
            names.append(name)
            is_last, warning = warning[len(name)] == ":", warning[len(name) + 2 :]
            if is_last:
                break
    return names, warning


def _monitor(plan: GroupSequential, final_events: int, looks: Sequence[object]) -> list[Any]:
    return [plan, final_events, upgraded_looks(plan, looks)]


def _graph(hypotheses: Sequence[tuple[str, Hypothesis]], history: History) -> list[Any]:
    return [hypotheses, upgraded_history(dict(hypotheses), history)]


UPGRADES: dict[str, Any] = {"Monitor": _monitor, "HypothesisGraph": _graph}


def _look(old: dict[str, Any], method: Method, p: float) -> TakenLook:
    """What format 1 of a monitor's file did not store takes its default."""
    time, column = TimeWords(old.get("unit")), _unquoted(old["facts"].get("group col", "arm"))
    control, treatment = [level_name(column, _unquoted(arm)) for arm in old["arms"]] or [
        "control",
        "treatment",
    ]
    found = Finding.of(
        method,
        control,
        treatment,
        time,
        statistic=old["test_statistic"],
        p=p,
        veto=old.get("veto", ""),
        direction=_direction(old, method),
        effect=_in_its_unit(old.get("effect"), method, time),
        notes=[*filter(None, [old["leaning"]])],  # it cannot be cut from the notes that follow it
        cautions=[*map(Caution, old["warnings"])],
        is_interim=not old["look"].is_final,
        is_futile=past_limit(old["hazard_ratio"], old["futility_hr"], method.alternative),
    )
    kept = {field.name: old[field.name] for field in fields(TakenLook) if field.name in old}
    if stated := re.search(r"with (\S+) treated", old["facts"].get("data", "")):
        kept["allocation"] = float(stated[1])
    elif counts := old.get("arm_counts"):
        kept["allocation"] = counts[1][0] / counts[0][0]
    taken = TakenLook(
        finding=found, score_ratio=old["hazard_ratio"], stagewise_p=old["p_value"], **kept
    )
    return taken.judged_by(taken.look, taken.nominal_p)


def _unquoted(text: str) -> Any:  # noqa: ANN401
    with contextlib.suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    return text


def _direction(old: dict[str, Any], method: Method) -> Direction:
    """That which gives the stored decision, or else the side of the score's hazard ratio."""
    shows = old.get("shows") or old["decision"].removeprefix("stop for ")
    sought = 1 if method.alternative == "shorter" else -1
    is_one_sided_success = shows == "rejected" and method.is_one_sided
    sides = {"efficacy": sought, "harm": -sought, "difference": 0}
    by_ratio = 0 if math.isnan(old["hazard_ratio"]) else old["hazard_ratio"] - 1
    return Direction.of(sought if is_one_sided_success else sides.get(shows, by_ratio))


def _in_its_unit(effect: Effect | None, method: Method, time: TimeWords) -> Effect | None:
    if effect is None or effect.is_ratio or method.estimand is None:
        return effect
    unit, factor = method.estimand.difference_unit(time)
    return effect._replace(unit=unit, factor=factor, kind="difference")
