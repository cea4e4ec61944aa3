"""The former names of modules, by which stored pickles still ask for their classes."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_HOMES = {
    "comparison.findings": "comparison.entries",
    "comparison.summary_rows": "comparison.entries",
    "data": "samples",
    "data.kaplan_meier": "curves.kaplan_meier",
    "data.sample": "samples.sample",
    "data.study": "tables.study",
    "distributions.scores": "linear.form",
    "functions": "function_forms",
    "inference.maximum": "inference.maxcombo",
    "inference.score_test": "inference.logrank_family",
    "inference.scores": "inference.weighted_scores",
    "io.digitised": "reconstruction.digitised_curve",
    "io.reconstruction": "reconstruction.patients",
    "reporting.files": "reporting.saving",
}
_FORMER_NAMES = {"LinearForm": "Scores", "Entry": "Finding"}


class _Forwarder:
    """An import hook that answers for a former module with the contents of its successor."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != __package__ or module not in _NEW_HOMES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(f".{_NEW_HOMES[module.__name__.partition('.')[2]]}", __package__)
        names = {k: v for k, v in vars(home).items() if not k.startswith("__")}
        vars(module).update(
            names | {old: names[k] for k, old in _FORMER_NAMES.items() if k in names}
        )


def keep_old_names() -> None:
    """Let the former names be imported. The hook comes last, so it sees only failed imports."""
    sys.meta_path.append(_Forwarder())
