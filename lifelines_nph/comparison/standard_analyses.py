"""Which analyses a comparison runs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from ..core.analysis import (
    Analysis,
    at_level,
    method_for,
    method_of,
    pair_test,
    require_analysis,
    seeded,
)
from ..core.configurable import unfitted
from ..estimation.average_hazard import AverageHazard
from ..estimation.cumulative_incidence import CumulativeIncidence
from ..estimation.milestone import MilestoneSurvival
from ..estimation.ordinary_cox import OrdinaryCox
from ..estimation.rmst import RMST
from ..estimation.separation_time import SeparationTime
from ..estimation.survival_difference import SurvivalDifference
from ..estimation.time_lost import TimeLost
from ..estimation.weighted_cox import WeightedCoxHR
from ..inference.crossing import CrossingTest
from ..inference.inf_sup import InfSupLogrank
from ..inference.maxcombo import MaxComboTest, ZmaxTest
from ..inference.projection import ProjectionTest
from ..inference.renyi import RenyiTest
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.k_sample import KSampleLogrankTest
from ..tables.columns import as_list, listing
from ..utils.settings import bare
from ..weightings import parse_weighting

Analyses = str | Analysis | Iterable[str | Analysis] | Mapping[Any, str | Analysis]

_STANDARD: dict[str, Callable[[], Analysis]] = {
    "Log-rank": WeightedLogrankTest,
    "MaxCombo": MaxComboTest,
    "Zmax": ZmaxTest,
    "InfSup": InfSupLogrank,
    "Crossing": CrossingTest,
    "Projection": ProjectionTest,
    "Renyi": RenyiTest,
    "Cox HR": OrdinaryCox,
    "Average HR": WeightedCoxHR,
    "RMST": RMST,
    "Separation": lambda: SeparationTime(n_resamples=200),
}


FOR_SEVERAL_ARMS = ["MaxCombo", "Log-rank", "K-sample log-rank", "Cox HR"]
FOR_COMPETING = ["Log-rank", "MaxCombo", "Zmax", "Crossing", "Projection", "Cox HR", "Time lost"]
_AS_COMPETING = {"Log-rank": "Gray", "K-sample log-rank": "K-sample Gray", "Cox HR": "Fine-Gray HR"}
_BY_NAME: dict[str, Callable[[], Analysis]] = {
    **_STANDARD,
    "K-sample log-rank": KSampleLogrankTest,
    "Average hazard": AverageHazard,
    "Schemper HR": lambda: WeightedCoxHR("schemper"),
    "Survival difference": SurvivalDifference,
    "Time lost": TimeLost,
}
_MILESTONE = re.compile(r"(survival|risk|(?:cumulative )?incidence) at (\d+\.?\d*)", re.IGNORECASE)


def _by_name(name: str, argument: str, has_competing: bool) -> tuple[str, Analysis]:
    """A standard analysis, a milestone or the log-rank test of a weighting, and its label."""
    if bare(name).startswith(("gray", "finegray", "ksamplegray")) and not has_competing:
        raise ValueError(f"{argument}={name!r} is for competing events. Name them in competing=.")
    for known, make in _BY_NAME.items():
        renamed = _AS_COMPETING.get(known, known)
        if bare(name) in (bare(known), bare(renamed)):
            return renamed if has_competing else known, make()
    if milestone := _MILESTONE.fullmatch(name.strip()):
        kind = MilestoneSurvival if milestone[1].lower() == "survival" else CumulativeIncidence
        analysis: Analysis = kind(float(milestone[2]))
    elif weighting := parse_weighting(re.sub(r"(?i)^(log-?rank|gray) ", "", name)):
        analysis = WeightedLogrankTest(weighting)
    else:
        raise ValueError(
            f"{argument}={name!r} is not one of the analyses {listing(_BY_NAME, 30)}, a weighting "
            "such as 'FH(0,1)', or a milestone such as 'Survival at 12'."
        )
    return method_for(analysis, has_competing).label, analysis


def _with_settings(analysis: Analysis, settings: dict[str, Any]) -> Analysis:
    method = method_of(analysis)
    applies = {
        "alternative": method.follows_alternative,
        "p_method": settings.get("p_method") in method.p_methods,
    }
    own_method = settings["p_method"] if applies["p_method"] else getattr(analysis, "p_method", "")
    applies["rng"] = own_method not in ("asymptotic", "corrected", "saddlepoint")
    shared = settings.keys() & analysis.get_params()
    return unfitted(analysis, **{key: settings[key] for key in shared if applies.get(key, True)})


def select_analyses(
    analyses: Analyses | None,
    primary: str | Analysis | None,
    settings: dict[str, Any],
    standard: Sequence[str] | None,
    extras: Sequence[str],
    has_competing: bool = False,
) -> tuple[dict[str, Analysis], str | None, set[str]]:
    """Name unfitted copies of the analyses, the primary one first. `settings` are those given.

    Also give the primary one's name, and the names of those that were asked for by name.
    """
    by_name, named = set(), partial(_by_name, has_competing=has_competing)
    given = (
        [named(name, "analyses")[0] for name in standard or _STANDARD]
        if analyses is None
        else as_list(analyses)
    )
    pairs = list(analyses.items()) if isinstance(analyses, Mapping) else [(None, a) for a in given]
    if primary is not None and not isinstance(primary, str):
        namesake = method_for(_checked(primary), has_competing).label
        if not any(spec is primary for _, spec in pairs):
            # Beside the standard set, it takes the place of its namesake.
            pairs = [pair for pair in pairs if analyses is not None or pair[1] != namesake]
            pairs.append((None, primary))
    chosen: dict[str, Analysis] = {}
    for label, spec in pairs:
        if isinstance(spec, str):
            name, analysis = named(spec, "analyses")
            analysis = _with_settings(analysis, settings)
            by_name.add(name if label is None else str(label))
        else:
            name, analysis = method_for(_checked(spec), has_competing).label, seeded(spec)
            analysis = at_level(analysis, settings.get("confidence_level"))
        name = name if label is None else str(label)
        if name in chosen:
            raise ValueError(f"Two analyses are named {name!r}. Pass a dict to name them.")
        if not isinstance(spec, str):
            _refuse_conflicts(name, spec, settings)
        chosen[name] = analysis
        primary = name if spec is primary else primary
    for name, analysis in (named(extra, "milestones") for extra in extras):
        chosen.setdefault(name, _with_settings(analysis, settings))
    if isinstance(primary, str) and primary not in chosen:
        words = (name for name in chosen if "(" not in name and "." not in name)
        if alike := [name for name in words if bare(name) == bare(primary)]:
            primary = alike[0]
        else:
            given_name, (primary, analysis) = primary, named(primary, "primary")
            if (
                primary not in chosen
                and analyses is not None
                and primary in (*_BY_NAME, *_AS_COMPETING.values())
            ):
                raise ValueError(
                    f"primary={given_name!r} is not one of the analyses {listing(chosen, 30)}."
                )
            chosen.setdefault(primary, _with_settings(analysis, settings))
    if not chosen:
        raise ValueError("analyses is empty.")
    for key, value in settings.items():
        is_used = any(getattr(analysis, key, None) == value for analysis in chosen.values())
        if not is_used and key != "confidence_level":  # the curves' bands take that too
            remedy = "Leave it out"
            if key == "tau":
                mean = "Time lost" if has_competing else "RMST"
                remedy += f", or name {mean!r} in analyses, as in analyses=['Log-rank', {mean!r}]"
            raise ValueError(f"{key}={value!r} applies to none of these analyses. {remedy}.")
    if primary is None:
        return chosen, None, by_name
    primary = str(primary)
    asks_one_side = settings.get("alternative", "two-sided") != "two-sided"
    if asks_one_side and not method_of(chosen[primary]).is_one_sided:
        raise ValueError(
            f"The primary analysis, {primary!r}, is two-sided only. Choose another, or leave "
            "the alternative out. In Python, the primary one can also be an object such as "
            "WeightedCoxHR('logrank', alternative='longer')."
        )
    if settings.get("p_method") not in (None, getattr(chosen[primary], "p_method", None)):
        raise ValueError(
            f"The primary analysis, {primary!r}, has no p_method={settings['p_method']!r}."
        )
    return {primary: chosen[primary]} | chosen, primary, by_name


def _checked(spec: object) -> Analysis:
    return require_analysis(spec, "Each analysis must be a name or an object such as RMST(12)")


def _refuse_conflicts(name: str, spec: Analysis, settings: dict[str, Any]) -> None:
    spec = pair_test(spec)
    method = method_of(spec)
    is_free = {
        "rng": True,
        "alternative": not method.follows_alternative and not method.is_one_sided,
        "p_method": settings.get("p_method") not in method.p_methods
        or (settings.get("p_method") == "corrected" and bool(method.estimand)),
        "confidence_level": not method.confidence_level,
    }
    free = {key for key in is_free if is_free[key]}
    for key in settings.keys() - free:
        if getattr(spec, key, settings[key]) != settings[key]:
            raise ValueError(
                f"{key}={settings[key]!r} is for the analyses given by name, and {name!r} has its "
                f"own {key}={getattr(spec, key)!r}. Make them agree."
            )
