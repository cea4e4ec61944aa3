"""Where each hypothesis of a graph stands, in words and tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, cast

import pandas as pd

from ..core.analysis import method_of
from ..core.method import Method
from ..reporting.document import Block, Facts, Table, Text, paragraphs
from ..reporting.reportable import ReportOptions
from ..reporting.text import BOUNDARY_P, PFormat, joined
from ..sequential.group_sequential import GroupSequential
from ..sequential.hypothesis import at_alpha, final_method
from ..sequential.spending import by_look, spending_words
from ..tables.study import Study
from ..utils.cautions import Caution, shared_cautions
from ..utils.settings import bare
from . import committee_report as committee
from .committee_head import in_readers_unit
from .conditional_power import trend_sentence
from .graph_history import History, Standing, most_alpha

METHODS = (
    "Alpha passes between the hypotheses by the graphical method of Maurer and Bretz (2013). A "
    "hypothesis is rejected once its sequential p is at most the alpha that it holds, and that "
    "alpha then passes along its arrows, and on through any that is already rejected. "
    "All its looks, the earlier ones too, have the bounds of "
    "that alpha. The adjusted p is the least alpha of the whole family at which it would be "
    "rejected. The chance of any false rejection is at most {alpha:g}, whatever the correlations."
)

_TAKEN_AS_BENEFIT = Caution(
    "Its two-sided p-value is taken to favour treatment, and so to pass alpha on.",
    "If it favours control, give it as 1.",
)


def p_format(write: PFormat, standings: Mapping[str, Standing]) -> PFormat:
    """The one format for the p-values of a document on these hypotheses."""
    needed = [p for one in standings.values() for p in one.needed]
    return write.for_boundaries(needed, [r.p for one in standings.values() for r in one.results])


def summary_of(standings: Mapping[str, Standing]) -> pd.DataFrame:
    """A row for each hypothesis, with its last result."""
    rows = []
    for one in standings.values():
        last = one.results[-1] if one.results else None
        taken = last.taken if last else None
        rows.append(
            {
                "events": taken.events if taken else math.nan,
                "test_statistic": taken.finding.statistic if taken else math.nan,
                "p": last.p if last else math.nan,
                "alpha": one.alpha,
                "nominal p": one.needed[-1] if last else math.nan,
                "sequential p": last.sequential_p if last else math.nan,
                "adjusted p": one.adjusted_p,
                "rejected": one.is_rejected,
            }
        )
    return pd.DataFrame(rows, pd.Index(standings, name="hypothesis"))


def cautions_of(
    standings: Mapping[str, Standing], history: History, extent: Literal["new", "standing", "all"]
) -> list[Caution]:
    """The cautions of all looks, or of those on which each hypothesis now stands.

    The new ones among those are of the hypotheses that the last look tested or rejected.
    """
    is_two_sided = any(
        method and method.alternative == "two-sided"
        for method in (final_method(one.hypothesis) for one in standings.values())
    )
    named: list[tuple[str, Caution]] = []
    for name, one in standings.items():
        last_look = one.results[-1].look if one.results else None
        if extent == "new" and history.n_looks not in (last_look, one.rejected_at):
            continue
        looks = {r.look: taken for r, taken in zip(one.results, one.looks, strict=False)}
        if looks and extent != "all":
            places = sorted({one.deciding if one.is_rejected else len(looks) - 1, len(looks) - 1})
            looks = {one.results[place].look: one.looks[place] for place in places}
        cautions = committee.cautions_by_look(looks, history.n_looks)
        if one.results and not one.looks and is_two_sided and one.hypothesis.passes_to:
            cautions.append(_TAKEN_AS_BENEFIT)
        named += [(name, caution) for caution in cautions]
    return [*shared_cautions(named), *history.warnings]


def overview(standings: Mapping[str, Standing], write: PFormat) -> Table:
    """The same for a committee."""
    table = summary_of(standings).astype({"events": "Int64"})
    table["alpha"] = table["alpha"].map(_amount)
    table[BOUNDARY_P.lower()] = table["nominal p"].where(table["nominal p"] > 0)
    p_values = ["p", BOUNDARY_P.lower(), "sequential p", "adjusted p"]
    table[p_values] = table[p_values].map(write, na_action="ignore")
    table["status"] = [status(one, standings) for one in standings.values()]
    note = (
        "Events and p are those of a hypothesis's last look. The boundary is what that p had to "
        "be at most, at the alpha which the hypothesis holds, or held when it was rejected."
    )
    if any(one.looks and one.results[-1].sequential_p == 1 for one in standings.values()):
        note += " A sequential p above a one-sided 0.3 is given as 1."
    return Table("The hypotheses", table[["events", "alpha", *p_values, "status"]], [note])


def status(one: Standing, standings: Mapping[str, Standing]) -> str:
    """In a word or two."""
    if one.is_rejected:
        return "rejected" if one.shows in ("", "efficacy") else f"{one.shows} shown"
    if one.is_futile:
        return "stop for futility"
    return "open" if one.is_open and most_alpha(one.name, standings) > 0 else "not rejected"


def waits_for_alpha(one: Standing, standings: Mapping[str, Standing]) -> bool:
    """Whether it takes no more data, but alpha that can still reach it would reject it."""
    is_closed = not (one.is_open or one.is_rejected)
    return is_closed and one.results[-1].sequential_p <= most_alpha(one.name, standings)


def recommendation(standings: Mapping[str, Standing]) -> str:
    """What the plan says of each hypothesis."""

    def advice(one: Standing) -> str:
        if one.is_rejected:
            return outcome(one)
        if waits_for_alpha(one, standings):
            return "waits for alpha"
        return {"open": "continue"}.get(word := status(one, standings), word)

    return "; ".join(f"{name}: {advice(one)}" for name, one in standings.items())


def shown_in(standings: Mapping[str, Standing], options: ReportOptions) -> dict[str, Standing]:
    """The same, with any differences in time in the report's unit."""
    shown = dict(standings)
    for name, one in standings.items():
        if options.get("time_scale") is not None and (method := final_method(one.hypothesis)):
            results = [
                each._replace(taken=each.taken and in_readers_unit(each.taken, method, options))
                for each in one.results
            ]
            shown[name] = replace(one, results=results)
    return shown


def _amount(alpha: float) -> str:
    return f"{alpha:.4g}"


def account(one: Standing, standings: Mapping[str, Standing], write: PFormat) -> str:
    """Its decision, its alpha and where that came from, its p, and what happens next."""
    sentences = [f"{one.name}: {outcome(one)}.", _alpha_words(one), *_p_words(one, write)]
    return " ".join(filter(None, [*sentences, _next(one, standings)]))


def outcome(one: Standing) -> str:
    """To follow its name, which is that of an endpoint or a claim, and not of a null hypothesis."""
    if not one.is_rejected:
        return "the null hypothesis is not rejected" if one.results else "not yet tested"
    shown = {
        "": "the null hypothesis is rejected",
        "difference": "a difference that favours neither arm is shown",
    }.get(one.shows, f"{one.shows} is shown")
    is_its_name = one.shows and bare(one.name) == bare(one.shows)
    return f"{'shown' if is_its_name else shown} at look {one.rejected_at}"


def _alpha_words(one: Standing) -> str:
    verb = "held" if one.is_rejected else "holds"
    if one.alpha == 0:
        return "It holds no alpha."
    if not one.sources:
        return f"It {verb} its own alpha of {_amount(one.alpha)}."
    own = [f"{_amount(one.hypothesis.alpha)} of its own"] if one.hypothesis.alpha else []
    gains = [f"{_amount(gain)} from {name}" for name, gain in one.sources.items()]
    if len(own) + len(gains) == 1:
        return f"It {verb} an alpha of {gains[0]}."
    return f"It {verb} an alpha of {_amount(one.alpha)}: {joined([*own, *gains])}."


def _p_words(one: Standing, write: PFormat) -> list[str]:
    if not one.results:
        return []
    place = one.deciding if one.is_rejected else len(one.results) - 1
    result, needed = one.results[place], one.needed[place]
    had, limit = write(result.p), write(needed)
    basis = f"with {result.taken.events} events" if result.taken else "as given from elsewhere"
    if result.outside is not None:
        basis += f" at {result.outside.information[0, 0]:.0%} of its information"
    sentences = [f"At look {result.look}, {basis}, its p was {had}"]
    sentences[0] += f", and had to be at most {limit}." if needed > 0 else "."
    if one.is_rejected and result.look != one.rejected_at:
        sentences.append("So the rejection rests on that earlier look, at the alpha gained since.")
    if not one.looks:
        return sentences
    taken = one.looks[place]
    if taken.finding.veto and taken.reaches_bound:
        sentences.append(f"There is no rejection, because of {taken.finding.veto}.")
    return [*sentences, *committee.margin_sentence(taken), *committee.reading(taken)]


def _next(one: Standing, standings: Mapping[str, Standing]) -> str:
    if one.is_rejected:
        gains = [f"{_amount(gain)} to {name}" for name, gain in one.passes.items()]
        if one.shows in ("harm", "difference"):
            return "Only a rejection in favour of treatment passes alpha on."
        return f"It passed {joined(gains)}." if gains else ""
    most = most_alpha(one.name, standings)
    if most == 0:
        return "No alpha can now reach it, so it cannot be rejected."
    if not one.is_open:
        if waits_for_alpha(one, standings):
            return "It takes no more data, but is rejected if enough alpha reaches it."
        return "It takes no more data, and no alpha that can still reach it would reject it."
    test, target = one.hypothesis.test, one.hypothesis.final_events
    if test is None:
        return f"It waits for its {'next ' * bool(one.results)}p-value."
    if not isinstance(test, GroupSequential):
        return "It is tested once, at its final look" + (f" at {target} events." if target else ".")
    if one.is_futile:
        return (
            f"The plan says: stop for futility. {committee.futility_note(one.looks)} That limit is "
            f"not binding, so it may still go on, to a final look at {target} events."
        )
    return f"It goes on, to a final look at {target} events."


def _outlook(one: Standing, standings: Mapping[str, Standing]) -> str:
    """An open hypothesis's check for futility, and its conditional power."""
    plan, target = one.hypothesis.test, one.hypothesis.final_events
    alpha = one.alpha or most_alpha(one.name, standings)
    if not (one.is_open and isinstance(plan, GroupSequential) and alpha):
        return ""
    looks = one.looks if one.alpha else replace(one, alpha=alpha).looks
    sentences = [trend_sentence(at_alpha(plan, alpha), cast(int, target), looks)]
    if one.alpha:
        sentences.append(f"It is for the alpha of {_amount(alpha)} that it holds now.")
    else:
        sentences.append(f"It takes as given that other rejections pass it {_amount(alpha)}.")
    if one.looks[-1].futility_hr is not None and not one.is_futile:
        sentences += [committee.futility_note(one.looks), "So it is not futile by the plan."]
    return " ".join(sentences)


def details(
    one: Standing,
    standings: Mapping[str, Standing],
    study: Study | None,
    decimals: int,
    write: PFormat,
) -> list[Block]:
    """A tested hypothesis's outlook, arms, looks, estimates and curves."""
    if not one.looks:
        return []
    last, plan = one.looks[-1], plan_of(one)
    estimates = committee.estimates_table(plan, one.looks, decimals, is_alone=False)
    blocks = [
        Text(one.name, "heading"),
        *paragraphs([_outlook(one, standings)]),
        *committee.arms_table(last, study, f"Patients and events at look {one.results[-1].look}"),
        looks_table(one, decimals, write),
        replace(estimates, caption=f"{estimates.caption}, at look {one.results[-1].look}"),
    ]
    return blocks + (committee.curves(study, f" of {one.name} at its last look") if study else [])


def plan_of(one: Standing) -> GroupSequential | None:
    """None for a hypothesis that is tested once, or elsewhere."""
    return one.hypothesis.test if isinstance(one.hypothesis.test, GroupSequential) else None


def looks_table(one: Standing, decimals: int, write: PFormat) -> Table:
    """A tested hypothesis's looks, with the bounds of the alpha that it holds."""
    test, last = one.hypothesis.test, one.looks[-1]
    if isinstance(test, GroupSequential):
        methods = committee.look_methods(test, one.looks)
    else:
        methods = [cast(Method, final_method(one.hypothesis))]
    columns = committee.p_columns(one.looks, write)
    name = f"The looks at {one.name}, with the bounds of alpha = {_amount(one.alpha)}"
    notes = [committee.sign_note(methods, last), f"Estimate: {committee.effect_heading(last)}."]
    if one.alpha == 0:
        notes.append("Without alpha there is no bound, and no repeated interval.")
    cells = committee.looks_table(
        one.looks, columns | committee.interval_column(one.looks, decimals), decimals
    )
    cells.index = pd.Index([result.look for result in one.results], name="Look")
    return Table(name, cells, [" ".join(notes)])


def plan_words(one: Standing) -> str:
    """How a hypothesis is tested."""
    test, time = one.hypothesis.test, committee.time_of(one.looks)
    if isinstance(test, GroupSequential):
        return (
            f"{one.name} has {committee.plan_title(test, time)}, with "
            f"{spending_words(test.spending)} and {one.hypothesis.final_events} events planned."
            + _scaled_alphas(test, one.alpha)
        )
    if (spending := one.hypothesis.spending) is not None:
        return f"The p-values of {one.name} come from elsewhere, under {spending_words(spending)}."
    if test is None:
        return f"The p-value of {one.name} comes from elsewhere."
    return f"{one.name} is tested once, by {method_of(test).title_in(time)}."


def _scaled_alphas(plan: GroupSequential, alpha: float) -> str:
    """Listed alphas are those of the whole family's alpha, which a hypothesis may not hold."""
    if not by_look(plan.spending) or math.isclose(alpha, plan.alpha):
        return ""
    used = (by_look(at_alpha(plan, alpha).spending) or []) if alpha > 0 else [0.0]
    return (
        f" Those alphas are stated for the family's {plan.alpha:g}. At its own {_amount(alpha)}, "
        f"the interims use {', '.join(map(_amount, used))}."
    )


def appendix(one: Standing) -> Facts:
    """A hypothesis's settings, and what its last look read."""
    settings = {key.replace("_", " "): value for key, value in one.hypothesis.get_params().items()}
    facts = {key: repr(value) for key, value in settings.items() if value is not None}
    return Facts(facts | (one.looks[-1].facts if one.looks else {}), one.name)
