"""A protocol with more or fewer patients, and its events in proportion."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from ...core.configurable import snapshot, unfitted
from ..trials.trial import Trial, model_of

if TYPE_CHECKING:
    from .protocol import Protocol


def scaled_settings(protocol: "Protocol", n: int) -> dict[str, Any]:
    """Those that change with its size, and copies of the dicts that do not."""
    factor = n / next(iter(protocol.endpoints.values())).n

    def scaled(events: int) -> int:
        return math.ceil(events * factor - 1e-9)

    hypotheses = {
        name: unfitted(one, final_events=one.final_events and scaled(one.final_events))
        for name, one in protocol.graph.hypotheses.items()
    }
    looks = [
        replace(look, events={name: scaled(x) for name, x in (look.events or {}).items()})
        for look in protocol.looks
    ]
    endpoints = {
        name: _with_size(trial, n, trial.events and min(scaled(trial.events), n))
        for name, trial in protocol.endpoints.items()
    }
    graph = cast(Any, type(protocol.graph))(hypotheses)
    copies = snapshot({"within": protocol.within, "responses": protocol.responses})
    return {"endpoints": endpoints, "graph": graph, "looks": looks, **copies}


def _with_size(trial: Trial, n: int, events: int | None) -> Trial:
    """Its own date plays no part, but must stay after accrual."""
    if trial.study_time is None:
        return trial.replace(n=n, events=events)
    return trial.replace(n=n, follow_up=trial.study_time - model_of(trial).accrual_end)
