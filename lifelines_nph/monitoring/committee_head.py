"""The head of a committee's report, and the unit of its times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..core.method import Method
from ..reporting.document import Facts
from ..reporting.reportable import ReportOptions
from ..tables.study import Study
from ..tables.units import in_unit, rescaling
from ..utils.cautions import Caution
from ..utils.time_words import NO_UNIT, TimeWords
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
            x if x == name else f"{name}: {x or 'none'}"
            for name, x in zip(last_looks, values, strict=True)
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
    scale, unit = _rescaling(taken, options)
    if unit and not taken.unit:
        taken = _in_days(taken, method)
    effect, found = taken.finding.effect, taken.finding
    if not (effect and method.estimand and method.estimand.unit == "time") or effect.is_ratio:
        return taken
    found = replace(found, effect=effect._replace(factor=1 / scale, unit=unit or ""))
    if method.margin is not None:  # it is set against the estimate, so must share its unit
        rescaled = replace(method, margin=method.margin / scale)
        found = replace(found, null_hypothesis=rescaled.null_hypothesis_in(TimeWords(unit)))
    return replace(taken, finding=found)


def _in_days(taken: TakenLook, method: Method) -> TakenLook:
    """Name the unit that `time_scale` implies, or a bare horizon would be read in the report's."""
    found, effect, days = taken.finding, taken.finding.effect, TimeWords("days")
    if not (effect and method.estimand and (name := method.effect_name_in(days))):
        return replace(taken, unit="days")
    with_unit = {method.window_note_in(NO_UNIT): method.window_note_in(days)}
    effect, notes = effect._replace(name=name), [with_unit.get(x, x) for x in found.notes]
    if not effect.is_ratio:
        unit, factor = method.estimand.difference_unit(days)
        effect = effect._replace(unit=unit, factor=factor)
    label, null = method.title_in(days), method.null_hypothesis_in(days)
    found = replace(found, effect=effect, label=label, null_hypothesis=null, notes=notes)
    return replace(taken, unit="days", finding=found)


def of_rescaling(before: Study | None, after: Study | None) -> list[Caution]:
    """Any doubt that the change of unit has raised."""
    return [one for one in after.cautions if one not in before.cautions] if before and after else []
