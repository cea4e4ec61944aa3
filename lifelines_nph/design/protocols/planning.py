"""From a protocol's settings to the looks that it expects, ready to be simulated."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ...core.analysis import Analysis, seeded
from ...core.configurable import snapshot
from ...sequential.alpha_flow import AlphaFlow
from ..trials.arguments import uses_subgroups
from .joint_model import JointModel, check_endpoints
from .planned_hypothesis import PlannedHypothesis
from .protocol_checks import check_columns, check_hypotheses, check_looks
from .protocol_run import ProtocolRun
from .schedule import Rows, Schedule, horizon

if TYPE_CHECKING:
    from .protocol import Protocol


def checked_run(protocol: "Protocol") -> ProtocolRun:
    """Refuse settings that cannot be one trial. Later edits cannot reach the result."""
    check_endpoints(protocol.endpoints, protocol.within, protocol.death_share)
    check_columns(protocol.endpoint_col, protocol.subgroup_col)
    check_hypotheses(protocol.graph, protocol.responses)
    check_looks(protocol.looks, protocol.graph.hypotheses)
    run = _run_of(protocol)
    for own in run.planned.values():
        if own.plan:
            own.bounds(own.course, own.plan.alpha)  # which refuses a look that cannot be analysed
    return run


def _run_of(protocol: "Protocol") -> ProtocolRun:
    trials, hypotheses = protocol.endpoints, snapshot(dict(protocol.graph.hypotheses))
    looks = [replace(look) for look in protocol.looks]
    stratified = uses_subgroups(next(iter(trials.values())), "strata", protocol.strata)
    tests = {name: one.test for name, one in hypotheses.items() if one.test is not None}
    columns = protocol.endpoint_col, protocol.subgroup_col
    rows = {name: Rows.of(name, hypotheses[name], trials, columns) for name in tests}
    end = horizon(trials, rows, looks)
    death_share = 1 if protocol.death_share is None else protocol.death_share
    model = JointModel.of(trials, protocol.within or {}, death_share, end)
    models = {name: own.model(model.models) for name, own in rows.items()}
    schedule = Schedule.of(looks, models, end, model.patients.accrual_end)
    planned = {
        name: PlannedHypothesis(
            name=name,
            test=seeded(test) if isinstance(test, Analysis) else test,
            final_events=hypotheses[name].final_events,
            model=models[name],
            dates=schedule.dates,
            events=schedule.events[name],
            is_skipped=[name in look.skip for look in looks],
            must_end=[*(name in look.final for look in looks[:-1]), True],
            stratified=stratified,
        )
        for name, test in tests.items()
    }
    flow, responses = AlphaFlow.of(hypotheses), snapshot(dict(protocol.responses or {}))
    return ProtocolRun(model, looks, schedule.dates, flow, rows, planned, responses)
