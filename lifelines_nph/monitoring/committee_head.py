"""The head of a committee's report, and the unit of its times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..core.method import Method
from ..reporting.document import Facts
from ..reporting.reportable import ReportOptions
from ..tables.study import Study
from ..tables.units import in_unit, rescaling
from ..utils.cautions import Caution
from .taken_look import TakenLook

OF_A_COMMITTEE = ("endpoint", "population", "time_scale")


def committee_head(
    last_looks: Mapping[str, TakenLook], recommendation: str, options: ReportOptions
) -> Facts:
    """What was looked at, who may see it, and what the plan says. A lone hypothesis has no name."""

    def by_hypothesis(values: Sequence[str]) -> str:
        if len(set(values)) < 2:
            return next(iter(values), "")
        return "; ".join(
            f"{name}: {x or 'none'}" for name, x in zip(last_looks, values, strict=True)
        )

    def named(role: str) -> list[str]:
        return [one.in_words.get(role, one.facts.get(role, "")) for one in last_looks.values()]

    units = [_rescaling(one, options)[1] for one in last_looks.values()]
    has_data = any(one.arms for one in last_looks.values())
    values = {
        "Endpoint": options.get("endpoint")
        or by_hypothesis([*map(in_unit, named("endpoint"), units)]),
        "Access": "UNBLINDED: these are results by arm, for the monitoring committee alone",
        "Recommendation": recommendation,
        "Strata": by_hypothesis(named("strata")) or "none" * has_data,
        "Covariates": by_hypothesis(named("covariates")),
        "Unit of time": by_hypothesis([unit or "" for unit in units]),
    }
    return Facts({name: value for name, value in values.items() if value})


def _rescaling(taken: TakenLook, options: ReportOptions) -> tuple[float, str | None]:
    time_scale, unit = options.get("time_scale"), taken.unit or None
    return (1.0, unit) if time_scale is None else rescaling(unit, time_scale, "the looks")


def in_readers_unit(taken: TakenLook, method: Method, options: ReportOptions) -> TakenLook:
    """A look whose effect, if it is a difference in time, is shown in the report's unit."""
    effect, (scale, unit) = taken.finding.effect, _rescaling(taken, options)
    if not (effect and method.estimand and method.estimand.unit == "time") or effect.is_ratio:
        return taken
    effect = effect._replace(factor=1 / scale, unit=unit or "")
    return replace(taken, finding=replace(taken.finding, effect=effect))


def of_rescaling(before: Study | None, after: Study | None) -> list[Caution]:
    """Any doubt that the change of unit has raised."""
    return [one for one in after.cautions if one not in before.cautions] if before and after else []
