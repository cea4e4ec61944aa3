"""A forecast in tables and words."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..reporting.document import Illustration, Table
from ..reporting.text import chance_text, interval_columns, percent
from ..samples.arrays import Array
from .clock import HORIZON
from .outlook import Outlook, Target
from .plot import plot_forecast

_YEAR = 365.25


def facts(outlook: Outlook) -> dict[str, str]:
    """The state of the trial at the cut."""
    trial = outlook.trial
    fixed = {}
    if np.isfinite(trial.max_follow_up):
        fixed["completed follow-up"] = str(trial.completed.sum())
    return {
        "data cut": trial.clock.text(0),
        "patients": f"{len(trial.start)} of {trial.planned} planned",
        "events": str(trial.n_events),
        "still followed": str(trial.followed.sum()),
        "lost to follow-up": str(trial.lost.sum()),
        **fixed,
        **({"up to date": _up_to_date(outlook)} if trial.lags.any() else {}),
        "simulated trials": f"{outlook.n_trials}, from seed {outlook.seed}",
    }


def _up_to_date(outlook: Outlook) -> str:
    choice, source = outlook.choice, "as specified"
    if choice and not choice.is_given:
        source = "chosen from the data" if choice.recent.can_tell else "assumed"
    return f"{'yes' if outlook.up_to_date else 'no'}, {source}"


def lag_record(outlook: Outlook) -> dict[str, Any]:
    """Whether the data were taken to be up to date, and why, for a program."""
    choice = outlook.choice
    return {
        "used": bool(outlook.up_to_date),
        "specified": choice is None or choice.is_given,
        "reason": _lag(outlook),
        "log_likelihood_ratio": choice.recent.evidence if choice else None,
    }


def check_cut_date(outlook: Outlook, cut_date: str | date | None) -> None:
    """Refuse a date for the report's head that is not the forecast's own."""
    clock = outlook.trial.clock
    try:
        given = date.fromisoformat(str(cut_date)[:10])
    except ValueError:  # none, or free text
        return
    if clock.has_dates and str(given) != clock.text(0):
        raise ValueError(
            f"cut_date is {given}, but the forecast is from a cut on {clock.text(0)}. Leave "
            "cut_date out, or fit again with that date."
        )


def answer(outlook: Outlook, targets: Sequence[Target]) -> str:
    """The forecast in a sentence for each target or, without any, for the first date ahead."""
    clock, level = outlook.trial.clock, percent(outlook.level)

    def when(day: float) -> str:
        return f"{'on' if clock.has_dates else 'at time'} {clock.text(day)}"

    def sentence(target: Target) -> str:
        goal, (median, low, high) = f"{target.events:,} events", target.days
        if target.status == "reached":
            return f"The trial reached {goal} {when(median)}."
        if target.status == "impossible":
            return f"The trial cannot reach {goal}."
        if np.isinf(median):
            return f"The trial is not expected to reach {goal} within {clock.span(HORIZON)}."
        span = f"{clock.text(low)} to {clock.text(high)}"
        span = span if np.isfinite(high) else f"from {clock.text(low)}, with no upper limit"
        doubt = ", but that target may be out of reach" * (target.status != "forecast")
        expected = f"{when(median)} ({level} interval {span})"
        return f"The trial is expected to reach {goal} {expected}{doubt}."

    if targets:
        return " ".join(map(sentence, targets))
    day = _days_ahead(outlook)[:1]
    median, low, high = outlook.fan.counts_by(day)[0]
    return (
        f"The trial is expected to have {median:,.0f} events {when(day[0])} ({level} interval "
        f"{low:,.0f} to {high:,.0f})."
    )


def _days_ahead(outlook: Outlook) -> Array:
    days = np.array([0.25, 0.5, 1]) * max(outlook.day_of_reach(2.5), 0) / 1.5
    return np.unique(outlook.trial.clock.day_of(days))


def main_table(outlook: Outlook, targets: Sequence[Target]) -> Table:
    """The targets' dates or, without targets, the counts ahead."""
    clock, columns = outlook.trial.clock, ["median", *interval_columns(1 - outlook.level)]
    if not targets:
        days = _days_ahead(outlook)
        index = pd.Index([clock.text(day) for day in days], name="date")
        notes = ["No event target was given.", *outlook.count_cautions(days)]
        return Table(
            "Events ahead", pd.DataFrame(outlook.fan.counts_by(days), index, columns), notes
        )
    rows = [_row(outlook, target) for target in targets]
    index = pd.Index([target.events for target in targets], name="events")
    note = (
        f"The chance is the share of simulated trials that reach the target within "
        f"{clock.span(HORIZON)} of the cut. The model has no cure, so it is not a promise."
    )
    cells = pd.DataFrame(rows, index, [*columns, "chance", "status"])
    notes = [note]
    if any(target.status != "reached" and target.days[1] <= 0 for target in targets):
        notes.append("A forecast date that is not after the cut rests on events not yet reported.")
    return Table("When each target is reached", cells, notes)


def _row(outlook: Outlook, target: Target) -> list[str | float]:
    clock = outlook.trial.clock
    # Plain numbers stay so, for the reader's choice of decimals.
    dates = [
        clock.text(day) if clock.calendar.in_days or np.isinf(day) else date
        for day, date in zip(target.days, clock.dates(target.days), strict=True)
    ]
    if target.status == "reached":
        return [dates[0], "-", "-", "-", target.status]
    chance = "0%" if target.status == "impossible" else chance_text(target.chance)
    if target.status == "may be out of reach":
        chance += " if no cure"
    return [*dates, chance, target.status]


def figure(outlook: Outlook, targets: Sequence[Target]) -> Illustration:
    """The plot, with its caption."""
    caption = f"Events so far, and the median and {percent(outlook.level)} interval of those ahead."
    if targets:
        caption += " Each target shows its median date and interval."
    return Illustration(partial(plot_forecast, outlook=outlook, targets=targets), caption, 4.2)


def assumptions(outlook: Outlook) -> list[str]:
    """What the forecast takes for granted."""
    trial = outlook.trial
    longest = trial.clock.span(outlook.model.hazard.longest_time)
    hazard = (
        f"The arms are pooled. The hazard follows the data up to the longest follow-up, {longest}. "
        "Beyond that it may drift up or down from its last level."
    )
    if np.isfinite(trial.max_follow_up):
        hazard += f" Nobody is followed for more than {trial.clock.span(trial.max_follow_up)}."
    return [hazard, _enrolment(outlook), _dropout(outlook), _lag(outlook)]


def _enrolment(outlook: Outlook) -> str:
    trial, rate = outlook.trial, outlook.model.enrolment
    if not trial.n_to_enrol:
        last = trial.clock.text(trial.start.max())
        return f"Enrolment is taken to be over, with the last patient enrolled at {last}."
    return (
        f"The {trial.n_to_enrol} yet to enrol arrive at about the recent pace, {rate.count} in the "
        f"last {trial.clock.span(rate.days)}, though that pace may change."
    )


def _dropout(outlook: Outlook) -> str:
    trial, rate = outlook.trial, outlook.model.dropout
    if not trial.lost.any():
        return (
            "Nobody is marked as lost to follow-up, so hardly anyone is expected to be. If some "
            "are lost, the true date is likely to be later."
        )
    period = "a year" if trial.clock.unit else f"in {trial.clock.span(_YEAR)}"
    return (
        "Patients lost to follow-up have no more events. Others are lost at the rate so far, "
        f"about {-np.expm1(-_YEAR * rate.count / rate.days):.1%} {period}."
    )


def _lag(outlook: Outlook) -> str:
    lags = outlook.trial.lags
    if not lags.any():
        return "No followed patient's last contact is before the cut, so no event is unreported."
    lagging = (
        f"The last contact is before the cut for {np.count_nonzero(lags)} of the followed "
        f"patients, by a median of {outlook.trial.clock.span(np.median(lags[lags > 0]))}."
    )
    taken = (
        "The data are taken not to be up to date: events since then are unreported, and their "
        f"median number is {outlook.n_unreported}."
    )
    if outlook.up_to_date:
        taken = (
            "The data are taken to be up to date: events are reported at once, or dated at the "
            "visit that finds them, so 0 are unreported."
        )
    reason = outlook.choice.reason(outlook.trial.clock) if outlook.choice else ""
    return f"{lagging} {taken} {reason}".rstrip()
