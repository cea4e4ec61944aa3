"""A monitor as readable JSON. Loading builds only the classes listed here, and runs no code."""

import hashlib
import inspect
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..aliases import PathLike
from ..configurable import unfitted
from ..estimation.average_hazard import AverageHazard
from ..estimation.milestone import MilestoneSurvival
from ..estimation.rmst import RMST
from ..estimation.weighted_cox import WeightedCoxHR
from ..finding import Effect
from ..inference.crossing import CrossingTest
from ..inference.inf_sup import InfSupLogrank
from ..inference.maxcombo import MaxComboTest, ZmaxTest
from ..inference.weighted_logrank import WeightedLogrankTest
from ..sequential.looks import Look, LookSlopes
from ..sequential.plan import GroupSequential
from ..sequential.spending import SpendingTable
from ..settings import is_number
from ..tables.columns import as_list
from ..version import __version__
from ..weightings import Crossing, Delayed, FlemingHarrington, Modest, Weighting
from .taken_look import TakenLook

MONITOR_FORMAT = 2  # it adds fields to format 1, whose looks take their defaults

_KIND = "lifelines-nph monitor"
_ARRAYS = {"score", "information", "slopes", "imbalance"}
_MOST_BYTES = 10_000_000
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(GroupSequential, WeightedLogrankTest, MaxComboTest, ZmaxTest, CrossingTest),
        *(
            InfSupLogrank,
            WeightedCoxHR,
            RMST,
            MilestoneSurvival,
            AverageHazard,
            FlemingHarrington,
            Modest,
            Delayed,
            Crossing,
        ),
        *(SpendingTable, TakenLook, Look, LookSlopes, Effect),
    )
}


def _encode(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):  # JSON has no such numbers
        return {"number": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if _CLASSES.get(name := type(value).__name__) is type(value):
        parts = {key: getattr(value, key) for key in inspect.signature(type(value)).parameters}
        return {"class": name} | {key: _encode(part) for key, part in parts.items()}
    if isinstance(value, dict):
        return {"text": value}
    if pd.api.types.is_list_like(value):
        items = [_encode(item) for item in as_list(value)]
        return {"tuple": items} if isinstance(value, tuple) else items
    if isinstance(value, Weighting):  # one that goes by a name
        return str(value)
    raise ValueError(
        f"The plan holds {value!r}, which cannot be saved as values. Use a weighting from "
        "lifelines_nph.weightings, or pickle the monitor."
    )


def _decode(value: object) -> Any:  # noqa: ANN401
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "class" in value:
        parts = {key: _decode(part) for key, part in value.items() if key != "class"}
        parts |= {key: np.array(parts[key], dtype=float) for key in parts.keys() & _ARRAYS}
        return _CLASSES[value["class"]](**parts)
    ((kind, content),) = value.items()
    return {"number": float, "text": dict, "tuple": lambda items: tuple(_decode(items))}[kind](
        content
    )  # type: ignore[operator]


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def to_json(plan: GroupSequential, final_events: int, looks: Sequence[TakenLook]) -> str:
    """Write a monitor. A spending function becomes its value at every possible count of events."""
    if callable(plan.spending):
        spent = (plan.alpha_by(events / final_events, 0) for events in range(final_events + 1))
        plan = unfitted(plan, spending=SpendingTable(tuple(spent)))
    content = {
        "plan": _encode(plan),
        "final_events": int(final_events),
        "looks": _encode(list(looks)),
    }
    heading = {"kind": _KIND, "format_version": MONITOR_FORMAT, "written_by": __version__}
    document = heading | content | {"checksum": _checksum(content)}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def read_json(path: PathLike) -> tuple[GroupSequential, int, list[TakenLook]]:
    """Read a monitor's plan, final events and looks."""
    with Path(path).expanduser().open("rb") as file:
        data = file.read(_MOST_BYTES)
    damaged = f"{str(path)!r} is damaged, or is not a saved Monitor"
    try:
        document = json.loads(data)
        version, kind = document["format_version"], document["kind"]
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise ValueError(f"{damaged}: it cannot be read as one. Use a copy.") from error
    if kind == _KIND and is_number(version) and version > MONITOR_FORMAT:
        raise ValueError(
            f"{str(path)!r} has format version {version}, from a newer lifelines-nph. Upgrade to "
            "open it."
        )
    content = {key: document.get(key) for key in ("plan", "final_events", "looks")}
    is_known = kind == _KIND and version in range(1, MONITOR_FORMAT + 1)
    if not is_known or document.get("checksum") != _checksum(content):
        raise ValueError(f"{damaged}: it has changed since it was saved. Use a copy.")
    try:
        return _decode(content["plan"]), content["final_events"], _decode(content["looks"])
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{damaged} ({error}).") from error
