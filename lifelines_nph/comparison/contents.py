"""What a comparison is asked to hold, and how it is then made from a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

import numpy as np

from ..core.analysis import Analysis, at_level, method_of, suited_to, with_choices_fixed
from ..core.support import Feature, features_of, is_supported, require_possible
from ..cox.ratios import ties_of
from ..estimation.subgroup_effects import SubgroupEffects
from ..estimation.weighted_cox import WeightedCoxHR
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.contrasts import Contrasts
from ..tables.columns import as_list
from ..tables.fit_arguments import FitArguments
from ..tables.study import Study
from ..utils.aliases import Alternative, Column, Columns, Rng, ScorePMethod, TimeScale
from ..utils.settings import (
    check_alternative,
    check_choice,
    check_flag,
    check_level,
    distinct_times,
    draw_seed,
)
from .comparison import Comparison
from .entries import Entry, entries_of_several_arms
from .sensitivity import Changes, Variant, check_changes, run_variants
from .standard_analyses import FOR_COMPETING, FOR_SEVERAL_ARMS, Analyses, select_analyses

_SETTINGS = "alternative", "alpha", "p_method", "confidence_level", "tau", "rng"
_BESIDE_A_PLANNED_TEST = ["Log-rank", "Cox HR", "RMST"]


class Decided(NamedTuple):
    """A primary analysis whose decision is that of a trial's looks."""

    test: Analysis  # with any times in the table's own unit
    role: str
    sentences: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Contents:
    """`compare` documents these."""

    analyses: Analyses | None = None
    primary: str | Analysis | None = None
    alternative: Alternative | None = None
    alpha: float | None = None
    rng: Rng = None
    p_method: ScorePMethod | None = None
    contrasts: Contrasts | None = None
    confidence_level: float | None = None
    tau: float | None = None
    milestones: float | Sequence[float] | None = None
    subgroups: Columns = None
    stratify_subgroups: bool = True
    time_scale: TimeScale | None = None
    sensitivity: Changes | None = None
    reason_col: Column = None

    def __post_init__(self) -> None:
        if self.alternative is not None:
            check_alternative(self.alternative)
        check_level(self.confidence_level)
        if self.contrasts is not None:
            check_choice("contrasts", self.contrasts, get_args(Contrasts))
        check_flag("stratify_subgroups", self.stratify_subgroups)
        if not (self.stratify_subgroups or as_list(self.subgroups)):
            raise ValueError("stratify_subgroups has no effect without subgroups. Leave it out.")
        check_changes(self.sensitivity)
        if self.sensitivity and self.contrasts:
            raise ValueError("sensitivity is for two arms. Pick them with treatment.")

    def of(self, arguments: FitArguments, decided: Decided | None = None) -> Comparison:
        """Run every analysis."""
        has_competing = arguments.options.get("competing") is not None
        chosen, primary, by_name = self._chosen(has_competing, decided)
        methods = list(map(method_of, chosen.values()))
        read = arguments.study(
            one_sided=any(method.is_one_sided for method in methods),
            arms="with control" if self.contrasts else "two",
            subgroups=list(dict.fromkeys(x for one in methods for x in one.subgroup_columns)),
            reason_col=self.reason_col,
        )
        study = read.presented(self.confidence_level, self.time_scale)
        require_possible(features_of(study.sample))
        for name in by_name & chosen.keys():
            chosen[name] = suited_to(study, chosen[name])
        times = distinct_times(self.milestones)
        if self.contrasts:
            require_possible(features_of(study.sample) | Feature.ARMS)
            entries = entries_of_several_arms(study, chosen, primary, self.contrasts)
            return Comparison(study, entries, times)
        entries = [Entry(name, analysis, name == primary) for name, analysis in chosen.items()]
        unadjusted = study.without_covariates()  # once, so that its risk table is shared
        for entry in entries[bool(decided) :]:
            entry.run(study, unadjusted)
        if decided is None:
            variants = self._variants(study, arguments, entries[0], self.time_scale)
            return Comparison(study, entries, times, variants=variants)
        # time_scale takes times without a unit as days, so the test's times are days too.
        own_scale: Any = "days" if read.unit is None and study.unit else None
        tested = read.presented(self.confidence_level, own_scale)
        entries[0].standing = decided.role
        entries[0].run(tested, tested.without_covariates())
        variants = self._variants(tested, arguments, entries[0], own_scale)
        return Comparison(
            study, entries, times, variants=variants, decision=decided.sentences, tested=tested
        )

    def _chosen(
        self, has_competing: bool, decided: Decided | None
    ) -> tuple[dict[str, Analysis], str | None, set[str]]:
        given = {name: getattr(self, name) for name in _SETTINGS}
        given["rng"] = None if self.rng is None else draw_seed(self.rng)
        settings = {key: value for key, value in given.items() if value is not None}
        standard = FOR_COMPETING if has_competing else None
        if self.contrasts or decided:
            standard = FOR_SEVERAL_ARMS if self.contrasts else _BESIDE_A_PLANNED_TEST
        share, times = "Incidence" if has_competing else "Survival", distinct_times(self.milestones)
        rates = [f"{share} at {np.format_float_positional(time)}" for time in times]
        chosen, primary, by_name = select_analyses(
            self.analyses, self.primary, settings, standard, rates, has_competing
        )
        if decided:
            method = method_of(decided.test)
            primary, namesake = method.label, chosen.pop(method.label, None)
            if namesake is not None and method.estimand:  # whose horizon may be another
                chosen[f"{primary}, exploratory"] = namesake
            chosen = {primary: at_level(decided.test, self.confidence_level)} | chosen
            by_name -= {primary}
        if as_list(self.subgroups):
            chosen["Subgroups"] = SubgroupEffects(
                self.subgroups,
                WeightedCoxHR("logrank", ties=ties_of(chosen.get(primary or ""))),
                confidence_level=self.confidence_level,
                stratified=self.stratify_subgroups,
            )
        return chosen, primary, by_name

    def _variants(
        self, study: Study, arguments: FitArguments, first: Entry, time_scale: TimeScale | None
    ) -> list[Variant]:
        if not self.sensitivity:
            return []
        test = first.analysis if first.is_primary else WeightedLogrankTest()
        if not is_supported(method_of(test), Feature.TEST):
            raise ValueError(
                f"sensitivity needs a primary analysis with a p, and not {first.name!r}."
            )
        if first.is_primary and not first.failure:
            test = with_choices_fixed(test)
        return run_variants(study, arguments, test, self.sensitivity, time_scale)
