"""Which analyses a comparison runs."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from ..analysis import Analysis, require_analysis
from ..data.columns import as_list, listing
from ..data.study import Study
from ..estimation.ordinary_cox import OrdinaryCox
from ..estimation.rmst import RMST
from ..estimation.separation import SeparationTime
from ..estimation.weighted_cox import WeightedCoxHR
from ..inference.crossing import CrossingTest
from ..inference.inf_sup import InfSupLogrank
from ..inference.maxcombo import MaxComboTest, ZmaxTest
from ..inference.projection import ProjectionTest
from ..inference.renyi import RenyiTest
from ..inference.weighted_logrank import WeightedLogrankTest
from ..multiarm.k_sample import KSampleLogrankTest
from ..settings import bare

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


_MOST_RESAMPLED_TIMES = 5_000


FOR_SEVERAL_ARMS = ["MaxCombo", "Log-rank", "K-sample log-rank", "Cox HR"]
_BY_NAME = _STANDARD | {"K-sample log-rank": KSampleLogrankTest}


def suited_to(study: Study, analysis: Analysis) -> Analysis:
    """The standard InfSup test in its closed form where draws would be slow, and add nothing."""
    is_large = len(study.sample.table.event_times()) > _MOST_RESAMPLED_TIMES
    if is_large and not study.covariate_names:
        return analysis.unfitted(p_method="asymptotic", rng=None)
    return analysis


def _find(name: str, names: Collection[str], argument: str) -> str:
    """Match a name whatever its case, spaces and hyphens."""
    matches = [name] if name in names else [known for known in names if bare(known) == bare(name)]
    if len(matches) != 1:
        raise ValueError(f"{argument}={name!r} is not one of the analyses {listing(names, 30)}.")
    return matches[0]


def _offers(analysis: Analysis, p_method: str | None, is_adjusted: bool) -> bool:
    """An effect size has a correction only for its adjustment for covariates."""
    is_idle = p_method == "corrected" and analysis.capabilities.effect_size and not is_adjusted
    return p_method in analysis.capabilities.p_methods and not is_idle


def _standard(name: str, settings: dict[str, Any], is_adjusted: bool) -> Analysis:
    analysis = _BY_NAME[name]()
    applies = {
        "alpha": True,
        "alternative": analysis.capabilities.follows_alternative,
        "p_method": _offers(analysis, settings.get("p_method"), is_adjusted),
    }
    own_method = settings["p_method"] if applies["p_method"] else getattr(analysis, "p_method", "")
    applies["rng"] = own_method not in ("asymptotic", "corrected")
    own = {key: value for key, value in settings.items() if applies[key] and hasattr(analysis, key)}
    return analysis.unfitted(**own)


def select_analyses(
    analyses: Analyses | None,
    primary: str | Analysis | None,
    settings: dict[str, Any],
    standard: Sequence[str] | None,
    is_adjusted: bool,
) -> tuple[dict[str, Analysis], str | None, dict[str, str]]:
    """Name unfitted copies of the analyses, the primary one first. `settings` are those given.

    Also give the primary one's name, and the standard name of each that was asked for by one.
    """
    by_name = {}
    given = list(standard or _STANDARD) if analyses is None else as_list(analyses)
    pairs = list(analyses.items()) if isinstance(analyses, Mapping) else [(None, a) for a in given]
    if primary is not None and not isinstance(primary, str):
        namesake = _checked(primary).label
        if not any(spec is primary for _, spec in pairs):
            # Beside the standard set, it takes the place of its namesake.
            pairs = [pair for pair in pairs if analyses is not None or pair[1] != namesake]
            pairs.append((None, primary))
    elif (
        analyses is None
        and primary is not None
        and (name := _find(primary, _BY_NAME, "primary")) not in given
    ):
        pairs.append((None, name))
    chosen: dict[str, Analysis] = {}
    for label, spec in pairs:
        if isinstance(spec, str):
            name = _find(spec, _BY_NAME, "analyses")
            analysis = _standard(name, settings, is_adjusted)
            by_name[name if label is None else str(label)] = name
        else:
            name, analysis = _checked(spec).label, spec.seeded()
        name = name if label is None else str(label)
        if name in chosen:
            raise ValueError(f"Two analyses are named {name!r}. Pass a dict to name them.")
        if not isinstance(spec, str):
            _refuse_conflicts(name, spec, settings, is_adjusted)
        chosen[name] = analysis
        primary = name if spec is primary else primary
    if not chosen:
        raise ValueError("analyses is empty.")
    for key, value in settings.items():
        if not any(getattr(analysis, key, None) == value for analysis in chosen.values()):
            raise ValueError(f"{key}={value!r} applies to none of these analyses. Leave it out.")
    if primary is None:
        return chosen, None, by_name
    primary = _find(str(primary), chosen, "primary")
    if settings.get("alternative", "two-sided") != "two-sided" and not chosen[primary].is_one_sided:
        raise ValueError(
            f"The primary analysis, {primary!r}, is two-sided only. Choose another, or pass a "
            "one-sided object."
        )
    if settings.get("p_method") not in (None, getattr(chosen[primary], "p_method", None)):
        raise ValueError(
            f"The primary analysis, {primary!r}, has no p_method={settings['p_method']!r}."
        )
    return {primary: chosen[primary]} | chosen, primary, by_name


def _checked(spec: object) -> Analysis:
    return require_analysis(spec, "Each analysis must be a name or an object such as RMST(12)")


def _refuse_conflicts(
    name: str, spec: Analysis, settings: dict[str, Any], is_adjusted: bool
) -> None:
    is_free = not spec.capabilities.follows_alternative and not spec.is_one_sided
    free = {"rng", *["alternative"] * is_free}
    free |= set() if _offers(spec, settings.get("p_method"), is_adjusted) else {"p_method"}
    for key in settings.keys() - free:
        if getattr(spec, key, settings[key]) != settings[key]:
            raise ValueError(
                f"{key}={settings[key]!r} is for the analyses given by name, and {name!r} has its "
                f"own {key}={getattr(spec, key)!r}. Make them agree."
            )
