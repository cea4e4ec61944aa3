"""The parts of a protocol's sample-size section, which the reports of all designs share."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from ...reporting.document import APPENDIX, Block, Facts, Illustration, Table, Text
from ...reporting.text import BOUNDARY_P, PFormat, number, whole_numbers
from ...reporting.versions import software_versions
from ...sequential.group_sequential import GroupSequential
from ...utils.time_words import NO_UNIT, TimeWords
from ..simulations.planned_tests import Test
from ..trials.trial import Trial, model_of
from ..trials.trial_plot import plot_events, plot_survival
from .trial_words import allocation_words, assumptions

FIGURE_HEIGHT = 3.0
BY_FORMULA = "Power is from the large-sample distribution of the test statistics."


def power_text(power: float, decimals: int = 1) -> str:
    """A chance in percent, which never reads as certain."""
    text = f"{power:.{decimals}%}"
    return f">{1 - 0.01 / 10**decimals:.{decimals}%}" if text.startswith("100") else text


def size_sentences(trial: Trial, power: float, time: TimeWords) -> str:
    """The patients, events, power and dates."""
    model, date = model_of(trial), trial.expected_study_time()
    events = f"{trial.events:,} events" if trial.events else ""
    if trial.events is None or model.waits:
        expected = pd.DataFrame({"events": [model.expected_events(date).sum()]})
        events = f"an expected {whole_numbers(expected, 'events')['events'].item():,} events"
    text = (
        f"With {trial.n:,} patients, randomised {allocation_words(trial.allocation)} to treatment "
        f"and control, and {events}, the trial has a power of {power_text(power)} under the "
        f"assumptions below. Accrual takes {time.of(model.accrual_end)}, and the final analysis "
        f"is expected {time.of(date)} after it starts"
    )
    if date < model.accrual_end:
        return f"{text}, before all patients have enrolled."
    text += f", when the last patient has been followed for {time.of(date - model.accrual_end)}."
    if model.waits:
        text += (
            f" The minimum follow-up sets that date. The target of {trial.events:,} events is "
            "expected sooner, and any interim analyses and their alpha go by that target."
        )
    return text


def assumption_blocks(trial: Trial, time: TimeWords) -> list[Block]:
    """The assumptions, under their heading."""
    return [Text("Assumptions", "heading"), Facts(assumptions(trial, time))]


def trial_figures(trial: Trial, time: TimeWords) -> list[Block]:
    """The assumed survival, and the patients and events by date."""
    model = model_of(trial)
    captions = {
        plot_survival: "The assumed survival in each arm.",
        plot_events: "The patients enrolled, and the expected events in each arm and in both.",
    }
    return [
        Illustration(partial(draw, model=model, time=time), caption, FIGURE_HEIGHT)
        for draw, caption in captions.items()
    ]


def bound_cells(
    summary: pd.DataFrame, decimals: int, time: TimeWords = NO_UNIT
) -> dict[str, list[str]]:
    """The columns of a table of looks as text, under their headings."""
    level = PFormat(max(decimals + 3, 5)).for_boundaries(summary.get("nominal p", ()))
    fine = partial(number, decimals=decimals + 1)
    rows: dict[str, tuple[str, Callable[[float], str]]] = {
        "time": (time.label("Expected time"), partial(number, decimals=max(decimals - 1, 0))),
        "patients": ("Patients enrolled", "{:,}".format),
        "events": ("Events", "{:,}".format),
        "information fraction": ("Information fraction", "{:.1%}".format),
        "spending time": ("Spending time", "{:.1%}".format),
        "alpha spent": ("Cumulative alpha spent", level),
        "bound": ("Efficacy bound", fine),
        "nominal p": (BOUNDARY_P, level),
        "HR at bound": ("Hazard ratio at the bound", fine),
        "futility HR": ("Futility limit, hazard ratio", fine),
        "power": ("Cumulative power", power_text),
        "futility": ("Cumulative chance of futility", power_text),
    }
    shown = whole_numbers(summary, *summary.filter(["patients", "events"])).dropna(
        axis=1, how="all"
    )
    return {
        label: [write(value) if math.isfinite(value) else "-" for value in shown[column]]
        for column, (label, write) in rows.items()
        if column in shown
    }


def looks_table(
    caption: str,
    summary: pd.DataFrame,
    trial: Trial,
    plan: GroupSequential,
    time: TimeWords,
    decimals: int,
) -> Table:
    """`Boundaries.summary` with a column for each look, without the rows that say nothing."""
    shown = summary.dropna(axis=1, how="all")
    if trial.events and model_of(trial).waits and len(summary) > 1:
        # Alpha goes by the target, which the final analysis then overruns.
        shown["spending time"] = (summary["events"] / trial.events).clip(upper=1)
    if "futility" in shown and "futility HR" not in shown and shown["futility"].max() < 1e-9:
        shown = shown.drop(columns="futility")
    cells = bound_cells(shown, decimals, time)
    looks = [*(f"Interim {look}" for look in summary.index[:-1]), "Final"]
    note = (
        "Times are from the start of accrual, and counts are rounded up. The information fraction "
        "is the share of the final events. The bound is the size that the statistic must reach on "
        f"{'the side that is tested' if plan.is_one_sided else 'either side'}. The boundary (p) is "
        "that bound as an ordinary p-value: the observed p must be at or below it."
    )
    if "spending time" in shown:
        note += (
            f" The spending time is the share of the target of {trial.events:,} events, and is "
            "what any spending function goes by."
        )
    if "HR at bound" in shown:
        note += " The hazard ratio at the bound is approximate, and does not decide."
        note += "" if plan.is_one_sided else " The test also rejects at its reciprocal."
    return Table(caption, pd.DataFrame(cells, looks).T, [note])


def appendix(tests: Mapping[str, Test]) -> list[Block]:
    """Every setting of the tests, and the software, so that the design can be redone."""
    calls = {name: getattr(test, "__name__", repr(test)) for name, test in tests.items()}
    settings: list[Block] = [Facts(calls, "Settings")] if calls else []
    return [APPENDIX, *settings, Facts(software_versions(), "Software")]
