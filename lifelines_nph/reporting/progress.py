"""Running tasks in parallel, under a progress bar."""

import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from joblib import Parallel
from tqdm import tqdm

from ..utils.settings import check_flag
from .printing import in_notebook


def run_tasks(
    tasks: Iterable[Any],
    size_of: Callable[[Any], int],
    total: int,
    unit: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Any]:
    """The results of joblib's delayed calls, in order. `size_of` counts the units in a result."""
    if progress is not None:
        check_flag("progress", progress)
    is_shown = sys.stderr is not None and (
        sys.stderr.isatty() or in_notebook() if progress is None else progress
    )
    try:
        workers = Parallel(n_jobs, return_as="generator")
    except ValueError:  # the multiprocessing backend returns everything at once
        workers = Parallel(n_jobs)
    done = []
    bar = {"unit": unit, "leave": False, "delay": 0 if progress else 2}
    meter_type: Any = tqdm
    if is_shown and in_notebook() and find_spec("ipywidgets"):
        meter_type = import_module("tqdm.notebook").tqdm
    with meter_type(total=total, disable=not is_shown, **bar) as meter:
        for result in workers(tasks):
            done.append(result)
            meter.update(size_of(result))
    return done
