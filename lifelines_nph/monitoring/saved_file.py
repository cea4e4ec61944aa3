"""Saving a monitor or a graph without losing looks that the file already holds."""

import itertools
import json
from typing import Any

from ..reporting.saving import as_path, copy_beside, is_stored_file, require_writable, save_bytes
from ..utils.aliases import PathLike
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .storage import GRAPH, MONITOR


def save_trial(text: str, path: PathLike) -> None:
    """Write a trial's file, having kept the old one if its looks do not begin the new one's."""
    target = as_path(path)
    if is_stored_file(target) and _would_lose_looks(target.read_bytes(), text):
        require_writable(target)
        names = (f"{target.stem}.earlier-{n}{target.suffix}" for n in itertools.count(1))
        copy = next(one for one in map(target.with_name, names) if not one.exists())
        copy_beside(target, copy)
        fact = (
            f"{target.name!r} held looks that are not among those now saved there, so the old file "
            f"was kept as {copy.name!r}."
        )
        warn(Caution(fact, "Check which of the two is the trial's true history."))
    save_bytes(text.encode(), path)


def _would_lose_looks(old: bytes, new: str) -> bool:
    if not any(kind.name.encode() in old[:200] for kind in (MONITOR, GRAPH)):
        return False
    try:
        before, now = _results(json.loads(old)), _results(json.loads(new))
    except (ValueError, LookupError, TypeError):  # damaged, or of a newer format
        return True
    return before != now[: len(before)]


def _results(document: dict[str, Any]) -> list[tuple[object, ...]]:
    """What tells each look from any other, in the fields that every format has."""
    if document["kind"] == MONITOR.name:
        return [_of_look(look) for look in document["looks"]]
    if not document["history"]["n_looks"]:
        return []
    return [
        (one["name"], one["look"], one["p"], *(_of_look(one["taken"]) if one["taken"] else ()))
        for one in document["history"]["results"]
    ]


def _of_look(taken: dict[str, Any]) -> tuple[object, ...]:
    return taken["events"], taken["evidence"], taken["look"]["bound"], taken["look"]["is_final"]
