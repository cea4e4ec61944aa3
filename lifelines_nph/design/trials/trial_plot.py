"""The picture of a trial's assumptions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...reporting import plots
from ...samples.arrays import Array
from ...utils.aliases import Axes
from ...utils.time_words import TimeWords
from .hazards import ratio_at
from .trial_model import TrialModel

_ARMS = ("Control", "Treatment")
_SINCE = "Time since randomisation"


def plot_trial(
    axes: Sequence[Axes] | Array | None, model: TrialModel, effects: Mapping[Any, Any]
) -> Array:
    """Draw survival, each subgroup's hazard ratio, and the expected events."""
    end = model.expected_study_time()
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(1, 3, figsize=(11.5, 3.6), layout="constrained")[1]
    axes = np.ravel(np.array(axes, dtype=object))
    if len(axes) != 3:
        raise ValueError("A trial's plot has three panels. Pass three axes, or none.")
    left, middle, right = axes
    times, time = np.linspace(0, end, 601), TimeWords()
    plot_survival(left, model, time, "True survival")
    plots.axes(middle, _SINCE, "Treatment / control", "Hazard ratio")
    middle.axhline(1, color=plots.GREY, linewidth=0.8)
    _draw(middle, times[1:], {name: ratio_at(hr, times[1:]) for name, hr in effects.items()})
    middle.set_ylim(0, 1.1 * middle.get_ylim()[1])
    plot_events(right, model, time, "Expected events")
    return axes


def plot_survival(ax: Axes, model: TrialModel, time: TimeWords, title: str = "") -> None:
    """Draw each arm's true survival, up to the analysis."""
    times = np.linspace(0, model.expected_study_time(), 601)
    plots.axes(ax, time.label(_SINCE), "Survival probability", title)
    survival = np.tensordot(model.prevalence, model.survival(times), 1)
    _draw(ax, times, dict(zip(_ARMS, survival, strict=True)))
    ax.set_ylim(0, 1.02)


def plot_events(ax: Axes, model: TrialModel, time: TimeWords, title: str = "") -> None:
    """Draw the expected patients and events by date."""
    plots.axes(ax, time.label("Time since accrual started"), "Patients", title)
    dates = np.linspace(0, model.expected_study_time(), 61)
    events = np.array([model.expected_events(date) for date in dates]).T
    curves = dict(zip(_ARMS, events, strict=True))
    curves |= {"Both arms": events.sum(axis=0), "Enrolled": model.n * model.accrual.at(dates)}
    _draw(ax, dates, curves)
    ax.set_ylim(bottom=0)


def _draw(ax: Axes, times: Array, curves: Mapping[Any, Any]) -> None:
    entries = [
        (name, ax.plot(times, values, color=plots.COLOURS[index % len(plots.COLOURS)])[0])
        for index, (name, values) in enumerate(curves.items())
    ]
    ax.set_xlim(0, times[-1])
    if len(entries) > 1:
        plots.legend(ax, entries)
