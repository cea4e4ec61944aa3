"""The former names of modules, by which stored pickles still ask for their classes."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGE = __name__.partition(".")[0]
_NEW_HOMES = {
    "analysis": "core.analysis",
    "comparison.efficacy_table": "comparison.study_table",
    "comparison.findings": "comparison.entries",
    "comparison.result": "comparison.comparison",
    "comparison.summary_rows": "comparison.entries",
    "comparison.study_report": "comparison.report_heading",
    "configurable": "core.configurable",
    "data": "samples",
    "data.kaplan_meier": "curves.kaplan_meier",
    "data.sample": "samples.sample",
    "data.study": "tables.study",
    "design.analytic_power": "design.power_analysis.analytic_power",
    "design.boundary_table": "design.documents.plan_boundaries",
    "design.effect_scaling": "design.trials.effect_scaling",
    "design.graph_boundaries": "design.documents.boundaries",
    "design.hazards": "design.trials.hazards",
    "design.piecewise": "design.trials.piecewise",
    "design.planned_looks": "design.power_analysis.planned_looks",
    "design.power_curve": "design.search.power_curve",
    "design.power_grid": "design.documents.power_table",
    "design.protocol_terms": "design.trials.protocol_terms",
    "design.requirement": "design.search.requirement",
    "design.searches": "design.search.searches",
    "design.simulation": "design.simulations.simulate",
    "design.simulation_engine": "design.simulations.simulation_engine",
    "design.simulation_result": "design.simulations.simulation_result",
    "design.stopping_chances": "design.power_analysis.stopping_chances",
    "design.trial": "design.trials.trial",
    "design.trial_model": "design.trials.trial_model",
    "design.trial_power": "design.power_analysis.power",
    "distributions.scores": "linear.form",
    "estimation.separation": "estimation.separation_time",
    "estimation.subgroups": "estimation.subgroup_effects",
    "exceptions": "utils.exceptions",
    "finding": "core.finding",
    "forecasting.forecast": "forecasting.event_forecast",
    "functions": "function_forms",
    "inference.maximum": "inference.maxcombo",
    "inference.score_test": "inference.logrank_family",
    "inference.scores": "inference.weighted_scores",
    "inference.screening": "screening.survival_score",
    "io.digitised": "reconstruction.digitised_curve",
    "io.reader": "io.read_table",
    "io.reconstruction": "reconstruction.reconstruct",
    "method": "core.method",
    "monitoring.graph": "monitoring.hypothesis_graph",
    "multiarm.pairwise": "multiarm.multi_arm",
    "reconstruction.patients": "reconstruction.reconstruct",
    "reporting.files": "reporting.saving",
    "sequential.plan": "sequential.group_sequential",
    "tables.cut": "tables.cut_data",
    "version": "utils.version",
}
_FORMER_NAMES = {"LinearForm": "Scores", "Entry": "Finding"}


class _Forwarder:
    """An import hook that answers for a former module with the contents of its successor."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != _PACKAGE or module not in _NEW_HOMES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(f".{_NEW_HOMES[module.__name__.partition('.')[2]]}", _PACKAGE)
        names = {k: v for k, v in vars(home).items() if not k.startswith("__")}
        vars(module).update(
            names | {old: names[k] for k, old in _FORMER_NAMES.items() if k in names}
        )


def keep_old_names() -> None:
    """Let the former names be imported. The hook comes last, so it sees only failed imports."""
    sys.meta_path.append(_Forwarder())
