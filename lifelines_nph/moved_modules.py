"""The former names of modules, by which stored pickles still ask for their classes."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_HOMES = {
    "comparison.findings": "comparison.summary_rows",
    "data": "samples",
    "data.kaplan_meier": "curves.kaplan_meier",
    "data.sample": "samples.sample",
    "data.study": "tables.study",
    "functions": "function_forms",
    "inference.maximum": "inference.maxcombo",
    "inference.score_test": "inference.logrank_family",
    "inference.scores": "inference.weighted_scores",
    "io.digitised": "reconstruction.digitised_curve",
    "io.reconstruction": "reconstruction.patients",
    "reporting.files": "reporting.saving",
}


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
        vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def keep_old_names() -> None:
    """Let the former names be imported. The hook comes last, so it sees only failed imports."""
    sys.meta_path.append(_Forwarder())
