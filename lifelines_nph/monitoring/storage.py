"""A monitor or a graph as JSON. Loading builds only analyses and our records, and runs no code."""

import hashlib
import inspect
import json
import math
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.analysis import Analysis
from ..core.configurable import unfitted
from ..core.finding import Direction, Effect, Finding
from ..sequential.group_sequential import GroupSequential
from ..sequential.hypothesis import Hypothesis
from ..sequential.looks import Look, LookSlopes
from ..sequential.spending import SpendingTable
from ..tables.columns import as_list
from ..utils.aliases import PathLike
from ..utils.cautions import Caution
from ..utils.settings import is_number
from ..utils.version import __version__
from ..weightings import Crossing, Delayed, FlemingHarrington, Modest, Weighting
from .graph_history import History, Rejection, Result
from .taken_look import TakenLook


class FileKind(NamedTuple):
    """What a file says that it is, its newest format, and its parts."""

    name: str
    class_name: str
    version: int
    parts: tuple[str, ...]


MONITOR = FileKind("lifelines-nph monitor", "Monitor", 3, ("plan", "final_events", "looks"))
GRAPH = FileKind("lifelines-nph hypothesis graph", "HypothesisGraph", 2, ("hypotheses", "history"))

_ARRAYS = {"Look": ("score", "information"), "LookSlopes": ("slopes", "imbalance")}
_MOST_BYTES = 10_000_000
_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(FlemingHarrington, Modest, Delayed, Crossing, GroupSequential, SpendingTable),
        *(TakenLook, Look, LookSlopes, Finding, Effect, Direction, Caution),
        *(Hypothesis, History, Result, Rejection),
    )
}


def _name_of(kind: type[Analysis]) -> str:
    """Ours go by their public names, and any other by its module too, so that none is mistaken."""
    is_ours = getattr(import_module("lifelines_nph"), kind.__name__, None) is kind
    return kind.__name__ if is_ours else f"{kind.__module__}.{kind.__qualname__}"


def _analyses(kind: type) -> Iterator[type[Analysis]]:
    subclasses: list[Any] = kind.__subclasses__()
    for subclass in reversed(subclasses):  # the latest of two definitions comes first
        yield subclass
        yield from _analyses(subclass)


def _analysis_named(name: str) -> type[Analysis]:
    """One of ours, or one that the program has defined. A file cannot have a module imported."""
    getattr(import_module("lifelines_nph"), name, None)  # ours are defined on first use
    for kind in _analyses(Analysis):
        if _name_of(kind) == name:
            return kind
    raise _UnknownAnalysisError(name)


class _UnknownAnalysisError(LookupError):
    pass


def _encode(value: object) -> object:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):  # JSON has no such numbers
        return {"number": str(value)}
    name = _name_of(type(value)) if isinstance(value, Analysis) else type(value).__name__
    if isinstance(value, Analysis) or _RECORDS.get(name) is type(value):
        parts = {key: getattr(value, key) for key in inspect.signature(type(value)).parameters}
        return {"class": name} | {key: _encode(part) for key, part in parts.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        is_text = all(isinstance(part, str) for pair in value.items() for part in pair)
        return {"text": dict(value)} if is_text else {"pairs": _encode([*map(list, value.items())])}
    if pd.api.types.is_list_like(value):
        items = [_encode(item) for item in as_list(value)]
        return {"tuple": items} if isinstance(value, tuple) else items
    if isinstance(value, Weighting):  # one that goes by a name
        return str(value)
    raise ValueError(
        f"The plan holds {value!r}, which cannot be saved as values. Use a weighting from "
        "lifelines_nph.weightings, a whole number as rng and plain values in where, or pickle it."
    )


def _decode(value: object, records: Mapping[str, Any]) -> Any:  # noqa: ANN401
    if isinstance(value, list):
        return [_decode(item, records) for item in value]
    if not isinstance(value, dict):
        return value
    if "class" in value:
        parts = {key: _decode(part, records) for key, part in value.items() if key != "class"}
        arrays = parts.keys() & _ARRAYS.get(value["class"], ())
        parts |= {key: np.array(parts[key], dtype=float) for key in arrays}
        return (records.get(value["class"]) or _analysis_named(value["class"]))(**parts)
    ((kind, content),) = value.items()
    readers: dict[str, Any] = {"number": float, "text": dict, "pairs": dict, "tuple": tuple}
    return readers[kind](content if kind == "text" else _decode(content, records))


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def storable(test: object, final_events: int | None) -> object:
    """A plan's spending function becomes its value at every possible count of events."""
    if not (isinstance(test, GroupSequential) and callable(test.spending) and final_events):
        return test
    spent = (test.alpha_by(events / final_events, 0) for events in range(final_events + 1))
    return unfitted(test, spending=SpendingTable(tuple(spent)))


def to_json(kind: FileKind, *parts: object) -> str:
    """Write a file's parts."""
    content = dict(zip(kind.parts, map(_encode, parts), strict=True))
    heading = {"kind": kind.name, "format_version": kind.version, "written_by": __version__}
    document = heading | content | {"checksum": _checksum(content)}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _open(path: PathLike, expected: str) -> tuple[FileKind, dict[str, Any]]:
    with Path(path).expanduser().open("rb") as file:
        data = file.read(_MOST_BYTES)
    try:
        document = json.loads(data)
        return {kind.name: kind for kind in (MONITOR, GRAPH)}[document["kind"]], document
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise ValueError(
            f"{str(path)!r} is damaged, or is not a saved {expected}: it cannot be read as one. "
            "Use a copy."
        ) from error


def kind_of(path: PathLike) -> FileKind:
    """What a saved file holds."""
    return _open(path, "Monitor or HypothesisGraph")[0]


def read_saved(path: PathLike, kind: FileKind) -> list[Any]:
    """Read a file's parts."""
    found, document = _open(path, kind.class_name)
    if found is not kind:
        raise ValueError(
            f"{str(path)!r} is a saved {found.class_name}. Use {found.class_name}.load."
        )
    version = document.get("format_version")
    if is_number(version) and version > kind.version:
        raise ValueError(
            f"{str(path)!r} has format version {version}, from a newer lifelines-nph. Upgrade to "
            "open it."
        )
    damaged = f"{str(path)!r} is damaged, or is not a saved {kind.class_name}"
    content = {key: document.get(key) for key in kind.parts}
    if version not in range(1, kind.version + 1) or document.get("checksum") != _checksum(content):
        raise ValueError(f"{damaged}: it has changed since it was saved. Use a copy.")
    try:
        if version == kind.version:
            return [_decode(part, _RECORDS) for part in content.values()]
        from ..migrations.saved_trials import FORMER_RECORDS, UPGRADES

        parts = (_decode(part, _RECORDS | FORMER_RECORDS) for part in content.values())
        return UPGRADES[kind.class_name](*parts)
    except _UnknownAnalysisError as error:
        raise ValueError(
            f"{str(path)!r} uses the analysis {error.args[0]}, which this program has not defined. "
            "Import it in Python, and then load the file there."
        ) from None
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{damaged} ({error}).") from error
