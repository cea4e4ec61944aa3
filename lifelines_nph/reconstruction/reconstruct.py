"""Patient-level data from a published Kaplan-Meier curve."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..reporting import plots
from ..reporting.document import Document, Facts, Table, paragraphs
from ..reporting.figure_options import FigureOptions, draw
from ..reporting.printing import Printable
from ..samples.arrays import TIE_TOLERANCE, Array, positions_within
from ..tables.columns import get_column
from ..tables.status import read_event_flag
from ..tables.survival_columns import read_times
from ..utils.aliases import Axes
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import check_count
from .digitised_curve import Published, clean
from .event_path import EventPath, find_path

_ENOUGH_AT_RISK = 10
_CLOSE = 0.02
_TOLERABLE_ERROR = 0.03  # as a share of the events, and so about the error of a log hazard ratio


def reconstruct(
    times: ArrayLike,
    survival: ArrayLike,
    at_risk_times: ArrayLike,
    at_risk: ArrayLike,
    *,
    total_events: int | None = None,
) -> pd.DataFrame:
    """Rebuild one arm's patients from its digitised Kaplan-Meier curve and numbers at risk.

    The numbers at risk, and any total of events, come back exactly. A warning lists the edits
    made to the curve; others say so if the result strays from it, or if its rounding leaves the
    number of events in doubt.

    Parameters
    ----------
    times, survival : array-like
        Points on the curve, in any order, as proportions or percent. A fall is placed at the
        first point that shows it, so include the foot of each step, and the curve's end.
        Two Series with the same labels are paired by label. Last rows that are missing in both
        are passed over, here and in the table.
    at_risk_times, at_risk : array-like
        The table under the figure, from time 0. It may hold the starting number alone.
    total_events : int, optional
        The arm's number of events, if published. It matters most where the table is short, or
        the arm is large and has few events.

    Returns
    -------
    DataFrame
        ``duration`` and ``event`` for each patient. ``attrs["edits"]`` lists the edits.

    See Also
    --------
    check_reconstruction : Measure and plot the fit.

    References
    ----------
    The starting point is Guyot, Ades, Ouwens and Welton (2012).

    Examples
    --------
    >>> reconstruct([0, 1, 3, 6], [1, 0.8, 0.533, 0.533], [0, 2, 4], [5, 3, 2])
       duration  event
    0       1.0      1
    1       1.5      0
    2       3.0      1
    3       5.0      0
    4       6.0      0
    """
    curve = clean(times, survival, at_risk_times, at_risk)
    if total_events is not None:
        check_count("total_events", total_events, least=0)
        if total_events > curve.at_risk[0]:
            raise ValueError(
                f"total_events={total_events} exceeds the {curve.at_risk[0]} patients."
            )
    path = find_path(curve, total_events)
    patients = _patients(path, curve)
    patients.attrs["edits"] = curve.edits
    if curve.edits:
        warn(Caution(f"The curve was edited. {' '.join(curve.edits)}"))
    if len(curve.at_risk) == 1 and total_events is None:
        warn(
            Caution(
                "With the starting number alone, little is known of censoring, so these data are "
                "likely to overstate precision.",
                "Give total_events or more numbers at risk.",
            )
        )
    elif total_events is None:
        _warn_of_rounding(curve, path)
    distance = ReconstructionCheck(patients, curve).max_distance
    if distance > max(_CLOSE, 1 / curve.at_risk[0]):
        warn(
            Caution(
                f"The rebuilt curve is up to {distance:.3f} from the given one where ten or more "
                "are at risk.",
                "Look at check_reconstruction(...).plot(), and check the table and the total.",
            )
        )
    return patients


def _warn_of_rounding(curve: Published, path: EventPath) -> None:
    # A level point that fits as an event shows that the events hidden by rounding were given too.
    if path.is_counted and (np.diff(curve.survival[:-1]) == 0).any():
        return
    n_events = int(path.events.sum())
    error = curve.rounding / 2 * curve.at_risk[0]
    if error > max(0.5, _TOLERABLE_ERROR * n_events):
        warn(
            Caution(
                f"Survival rounded to {curve.rounding:g} cannot fix the number of events among "
                f"{curve.at_risk[0]} patients: the {n_events} rebuilt may be off by about "
                f"{np.ceil(error):.0f}.",
                "Give total_events, or the curve to more decimals.",
            )
        )


def _patients(path: EventPath, curve: Published) -> pd.DataFrame:
    """Space each gap's censorings evenly over it; the last patient marks the curve's end."""
    censored = -np.diff(path.at_risk, append=0) - path.events
    gap_ends = np.append(path.times[1:], max(curve.times[-1], path.times[-1]))
    last = np.flatnonzero(path.at_risk)[-1]
    ends_with_curve = path.times[last] < curve.times[-1] and (
        curve.times[-1] < gap_ends[last] or last == len(path.times) - 1
    )
    slots = censored + 1
    if ends_with_curve:
        gap_ends[last], slots[last] = curve.times[-1], censored[last]
    gap = np.repeat(np.arange(len(censored)), censored)
    share = (positions_within(censored) + 1) / slots[gap]
    censorings = path.times[gap] + share * (gap_ends - path.times)[gap]
    duration = np.append(np.repeat(path.times, path.events), censorings)
    event = (np.arange(len(duration)) < path.events.sum()).astype(int)
    patients = pd.DataFrame({"duration": duration, "event": event})
    return patients.sort_values("duration", kind="stable", ignore_index=True)


class ReconstructionCheck(Printable):
    """What `check_reconstruction` returns.

    Attributes
    ----------
    max_distance : float
        The largest gap between the rebuilt and the cleaned curve, at the curve's points, where
        ten or more are at risk; NaN if there never are.
    max_distance_overall : float
        The same over all the points.
    summary : DataFrame
        The ``published`` and ``rebuilt`` numbers at risk, by time.
    edits : list of str
        What was changed in the given curve.

    Examples
    --------
    >>> published = [0, 1, 3, 6], [1, 0.8, 0.533, 0.533], [0, 2, 4], [5, 3, 2]
    >>> check_reconstruction(reconstruct(*published), *published).summary["rebuilt"].tolist()
    [5, 3, 2]
    """

    def __init__(self, patients: pd.DataFrame, curve: Published) -> None:
        from lifelines import KaplanMeierFitter

        duration = read_times(get_column(patients, "duration", "patients"))
        event = read_event_flag(get_column(patients, "event", "patients"))
        rebuilt = KaplanMeierFitter().fit(duration, event)
        self._curve, self._size = curve, f"{len(event)} patients, {event.sum()} events"
        self._steps = rebuilt.timeline, rebuilt.survival_function_.to_numpy()[:, 0]
        ordered = np.sort(duration)

        def at_risk(times: Array) -> Array:
            return len(ordered) - np.searchsorted(ordered * (1 + TIE_TOLERANCE), times)

        gaps = pd.Series(
            np.abs(rebuilt.survival_function_at_times(curve.times).values - curve.survival)
        )
        self.max_distance = float(gaps[at_risk(curve.times) >= _ENOUGH_AT_RISK].max())
        self.max_distance_overall = float(gaps.max())
        self.summary = pd.DataFrame(
            {"published": curve.at_risk, "rebuilt": at_risk(curve.table_times)},
            index=pd.Index(curve.table_times, name="time"),
        )
        self.edits = curve.edits

    def _counts_at(self, times: Array) -> dict[Any, list[Any]]:
        """The table's numbers at risk; blank at any other time."""
        return self.summary.astype(object).reindex(times, fill_value="").to_dict("list")

    def _printout(self) -> Document:
        facts = {
            "largest distance, 10 or more at risk": f"{self.max_distance:.4f}",
            "largest distance overall": f"{self.max_distance_overall:.4f}",
        }
        table = Table("numbers at risk", self.summary.rename(index="{:g}".format))
        blocks = [Facts(facts), table, *paragraphs(self.edits)]
        return Document(f"check_reconstruction: {self._size}", blocks)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot the rebuilt curve over the cleaned points, with both sets of numbers at risk.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> published = [0, 1, 3, 6], [1, 0.8, 0.533, 0.533], [0, 2, 4], [5, 3, 2]
        >>> ax = check_reconstruction(reconstruct(*published), *published).plot()
        """
        return draw(self._plot, ax, options)

    def _plot(self, ax: Axes | None) -> Axes:
        from ..reporting.live_artists import AtRiskTable

        title = f"Largest distance {self.max_distance_overall:.3f}"
        ax = plots.axes(ax, "Time", "Survival probability", title)
        curve = self._curve
        (points,) = ax.plot(curve.times, curve.survival, ".", color=plots.COLOURS[0], markersize=4)
        (line,) = ax.step(*self._steps, where="post", color=plots.COLOURS[1], linewidth=1.2)
        end = max(curve.times[-1], curve.table_times[-1])
        ax.set(xlim=(0, 1.02 * end), ylim=(0, 1.02))
        plots.legend(ax, [("published", points), ("rebuilt", line)])
        ax.set_xticks(curve.table_times, [f"{time:.4g}" for time in curve.table_times])
        AtRiskTable(ax, self.summary.columns, plots.COLOURS[:2], self._counts_at)
        return ax


def check_reconstruction(
    patients: pd.DataFrame,
    times: ArrayLike,
    survival: ArrayLike,
    at_risk_times: ArrayLike,
    at_risk: ArrayLike,
) -> ReconstructionCheck:
    """Measure how well rebuilt patients fit a published curve and its numbers at risk.

    Parameters
    ----------
    patients : DataFrame
        ``duration`` and ``event``, as from `reconstruct`.
    times, survival, at_risk_times, at_risk
        As in `reconstruct`.

    Returns
    -------
    ReconstructionCheck

    Examples
    --------
    >>> published = [0, 1, 3, 6], [1, 0.8, 0.533, 0.533], [0, 2, 4], [5, 3, 2]
    >>> check_reconstruction(reconstruct(*published), *published).max_distance_overall < 0.001
    True
    """
    return ReconstructionCheck(patients, clean(times, survival, at_risk_times, at_risk))
