"""The public forecast."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd

from ..core.configurable import Configurable
from ..reporting.document import APPENDIX, Block, Document, Facts, Text, paragraphs, warning_blocks
from ..reporting.figure_options import FigureOptions, draw
from ..reporting.reportable import Reportable, ReportOptions
from ..reporting.versions import software_versions
from ..tables.columns import as_list, listing
from ..tables.follow_up import as_table, read_follow_up
from ..tables.likely_mistakes import named_endpoint
from ..tables.row_account import RowAccount
from ..tables.trial_calendar import Date
from ..tables.where import Where
from ..utils.aliases import Axes, Column, Label, Rng, TimeUnit
from ..utils.exceptions import warn
from ..utils.settings import (
    check_count,
    check_flag,
    check_fraction,
    check_level,
    check_rng,
    draw_seed,
)
from . import report
from .blinded import BlindedTrial, blinded_trial
from .data_cautions import data_cautions
from .lag import Choice
from .model import fit_model
from .outlook import Outlook, Target
from .plot import plot_forecast
from .simulation import rank_of_limit, simulate_fan

_COLUMNS = ["estimate", "lower", "upper"]
_FEWEST_IN_TAIL = 5
_RESULTS = ("_outlook", "_targets", "_source", "warnings_")


class EventForecast(Configurable, Reportable):
    """Forecast when a trial will reach its event targets, from blinded data.

    The rest of the trial is simulated many times. Each simulated trial draws its own hazard, rate
    of dropout and pace of enrolment from what the pooled data allow. The hazard is piecewise
    constant, and its logarithm takes a random walk, which smooths the data and drifts on beyond
    them. The model has no cure.

    Parameters
    ----------
    n_trials : int, default 4000
        The number of simulated trials.
    up_to_date : bool, optional
        Whether every event dated before the cut is in the data, whatever the last contacts. True
        suits events that are reported at once, or dated at the visit that finds them. False suits
        those that are learnt at a later contact and dated back. By default the recent events
        decide, and the printout says how.
    confidence_level : float, default 0.9
        The level of the prediction intervals.
    rng : int or numpy.random.Generator, optional
        The source of randomness. By default the seed is 0.

    Attributes
    ----------
    warnings_ : list of str
        The cautions about the forecast, which are also issued and printed.

    Examples
    --------
    >>> from lifelines_nph import EventForecast, cut_data
    >>> from lifelines_nph.design import Trial, from_median
    >>> trial = Trial(400, from_median(12), 0.7, accrual_time=18, events=300).sample(rng=1)
    >>> columns = "duration", "event", "enrolled"
    >>> so_far = cut_data(trial, *columns, date=15)
    >>> forecast = EventForecast().fit(so_far, *columns, date=15, planned=400, events=[200, 250])
    >>> forecast.summary.round(1)
            estimate  lower  upper  chance    status
    events
    200         22.9   20.8   26.6     1.0  forecast
    250 ...
    """

    n_trials: int
    up_to_date: bool | None
    confidence_level: float
    rng: Rng

    def __init__(
        self,
        n_trials: int = 4000,
        up_to_date: bool | None = None,
        confidence_level: float = 0.9,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        check_count("n_trials", self.n_trials)
        if self.up_to_date is not None:
            check_flag("up_to_date", self.up_to_date)
        check_level(self.confidence_level)
        check_fraction("confidence_level", self.confidence_level)  # None is no level here
        check_rng(self.rng)
        if rank_of_limit(self.n_trials, self.confidence_level) < _FEWEST_IN_TAIL:
            enough = round(2 * _FEWEST_IN_TAIL / (1 - self.confidence_level))
            raise ValueError(
                f"n_trials={self.n_trials} is too few for confidence_level="
                f"{self.confidence_level}. Use {enough} or more."
            )

    def _forget(self) -> None:
        for name in _RESULTS:
            vars(self).pop(name, None)

    def __sklearn_is_fitted__(self) -> bool:
        return "_outlook" in vars(self)

    def __sklearn_tags__(self) -> object:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))

    def fit(
        self,
        df: pd.DataFrame,
        duration_col: Column,
        event_col: Column,
        enrolled_col: Column,
        *,
        date: Date,
        planned: int | None = None,
        lost_col: Column = None,
        events: int | Iterable[int] | None = None,
        censor_col: Column = None,
        unit: TimeUnit | None = None,
        first_day: Literal[0, 1] | None = None,
        where: Where | None = None,
        max_follow_up: float | None = None,
        event_value: Label | Iterable[Label] = None,
    ) -> Self:
        """Simulate the rest of the trial from its data at a cut.

        Parameters
        ----------
        df : DataFrame
            One row for each enrolled patient. No arm is needed or read.
        duration_col, event_col, enrolled_col : str
            The time to the event or last contact, or its date; 1 for an event; and when each
            patient was randomised, as dates or as numbers in the unit of the times.
        date : date or float
            The data cut, of the same kind as `enrolled_col`. No follow-up may go past it.
        planned : int, optional
            The trial's whole size. Without it, enrolment is over.
        lost_col : str, optional
            1, True or Y for a censored patient who is no longer followed, and 0, False or N for
            the others. Beside Y, a blank means N. If more of them were seen on the day of the cut
            than chance explains, those count as followed, with a warning.
        events : int or list of int, optional
            The targets that `summary`, `plot` and the reports show.
        censor_col, event_value, unit, first_day
            As in `cut_data`.
        where : dict, optional
            The rows to use, such as ``{"PARAMCD": "OS"}``.
        max_follow_up : float, optional
            The time at which each patient's follow-up ends, if the protocol fixes one. It is in
            the unit of `duration_col`, or in days if that holds dates.

        Returns
        -------
        self

        Examples
        --------
        >>> df = pd.DataFrame({"day": range(100), "time": range(100, 0, -1), "died": 0})
        >>> df.loc[::3, ["time", "died"]] = [1, 1]
        >>> EventForecast().fit(df, "time", "died", "day", date=100, planned=150)
        EventForecast()
        """
        self._forget()
        self._check_settings()
        numbers, table = list(dict.fromkeys(_event_numbers(events))), as_table(df)
        if lost_col is not None and lost_col in (duration_col, event_col, enrolled_col, censor_col):
            raise ValueError(f"lost_col must be a column of its own, but {lost_col!r} is in use.")
        read = read_follow_up(
            table,
            duration_col,
            event_col,
            enrolled_col,
            censor_col=censor_col,
            unit=unit,
            first_day=first_day,
            where=where,
            event_value=event_value,
        )
        trial, cautions = blinded_trial(
            table, read, duration_col, date, planned, lost_col, max_follow_up
        )
        choice, duration = Choice.of(trial, self.up_to_date), table[duration_col].iloc[read.rows]
        cautions += data_cautions(trial, choice, duration, read.time, lost_col is not None)
        outlook = self._simulated(trial, choice)
        targets = [outlook.target(number) for number in numbers]
        cautions += [caution for target in targets for caution in target.cautions]
        warn(*cautions)
        self._outlook, self._targets, self.warnings_ = outlook, targets, cautions
        self._source = _source(table.iloc[read.rows], read.account)
        if event_value is not None:
            censored = table[event_col].iloc[read.rows][~read.event].unique()
            coding = f"event: {listing(as_list(event_value))}; censored: {listing(censored, 20)}"
            self._source["status"] = coding
        return self

    def _simulated(self, trial: BlindedTrial, choice: Choice) -> Outlook:
        level, n_trials, seed = self.confidence_level, self.n_trials, draw_seed(self.rng)
        model = fit_model(trial, choice.up_to_date)
        fan, other = simulate_fan(trial, model, n_trials, level, seed), None
        if choice.is_in_doubt and trial.lags.any():
            opposite = fit_model(trial, not choice.up_to_date)
            other = simulate_fan(trial, opposite, n_trials, level, seed)
        return Outlook(trial, model, fan, choice.up_to_date, level, n_trials, seed, choice, other)

    @property
    def _fitted(self) -> Outlook:
        if "_outlook" not in vars(self):
            raise AttributeError("This EventForecast is not fitted. Call fit first.")
        return self._outlook

    @property
    def up_to_date_(self) -> bool:
        """Whether the data were taken to be up to date."""
        return bool(self._fitted.up_to_date)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each target given to `fit`: the columns of `date_of`, and two more.

        ``chance`` is the share of simulated trials that reach the target within 20 years of the
        cut. ``status`` is "forecast", "may be out of reach", "impossible" or "reached".
        """
        return _dates_table(self._fitted, self._targets).assign(
            chance=[target.chance for target in self._targets],
            status=[target.status for target in self._targets],
        )

    def date_of(self, events: int | Iterable[int]) -> pd.DataFrame:
        """When the trial will have had these numbers of events, counting those in the data.

        Parameters
        ----------
        events : int or list of int
            The targets. One that the data have reached gets its recorded date.

        Returns
        -------
        DataFrame
            The median as ``estimate``, and the interval as ``lower`` and ``upper``. A date that
            is not reached is NaT or, among numbers, infinity.

        Examples
        --------
        >>> df = pd.DataFrame({"day": range(100), "time": range(100, 0, -1), "died": 0})
        >>> df.loc[::3, ["time", "died"]] = [1, 1]
        >>> EventForecast().fit(df, "time", "died", "day", date=100).date_of(2).round()
                estimate  lower  upper
        events
        2            4.0    4.0    4.0
        """
        outlook = self._fitted
        targets = [outlook.target(number) for number in _event_numbers(events)]
        for target in targets:
            warn(*target.cautions)
        return _dates_table(outlook, targets)

    def events_by(self, dates: Date | Iterable[Date]) -> pd.DataFrame:
        """How many events will have happened by each date, counting those in the data.

        Parameters
        ----------
        dates : date, float or list of them
            Of the same kind as the enrolment. An event on the date itself counts.

        Returns
        -------
        DataFrame
            The median as ``estimate``, and the interval as ``lower`` and ``upper``.

        Examples
        --------
        >>> df = pd.DataFrame({"day": range(100), "time": range(100, 0, -1), "died": 0})
        >>> df.loc[::3, ["time", "died"]] = [1, 1]
        >>> EventForecast().fit(df, "time", "died", "day", date=100).events_by(100)
               estimate  lower  upper
        date
        100.0        34     34     34
        """
        outlook = self._fitted
        clock = outlook.trial.clock
        days = clock.read(as_list(dates))
        warn(*outlook.count_cautions(days))
        index = clock.dates(days) if clock.has_dates else pd.Index(as_list(dates), dtype=float)
        return pd.DataFrame(outlook.fan.counts_by(days), index.rename("date"), _COLUMNS)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot the events so far, the fan of those ahead, and the targets given to `fit`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> df = pd.DataFrame({"day": range(100), "time": range(100, 0, -1), "died": 0})
        >>> df.loc[::3, ["time", "died"]] = [1, 1]
        >>> ax = EventForecast().fit(df, "time", "died", "day", date=100, planned=150).plot()
        """
        return draw(lambda ax: plot_forecast(ax, self._fitted, self._targets), ax, options)

    def add_source(self, facts: Mapping[str, str]) -> None:
        """Say where the data came from, at the head of the printout and the reports."""
        self._source = {**facts, **self._source}

    def provenance(self) -> dict[str, Any]:
        """The data, assumptions, settings and software behind the forecast."""
        outlook = self._fitted
        return {
            "data": self._source | report.facts(outlook),
            "assumptions": report.assumptions(outlook),
            "settings": self.get_params() | {"up_to_date": self.up_to_date_, "rng": outlook.seed},
            "up_to_date": report.lag_record(outlook),
            "versions": software_versions(),
        }

    def _findings(self) -> list[Block]:
        outlook = self._fitted
        return [
            Facts(self._source | report.facts(outlook)),
            report.main_table(outlook, self._targets),
            *warning_blocks(self.warnings_),
        ]

    def _printout(self) -> Document:
        if "_outlook" not in vars(self):
            settings = {name: str(value) for name, value in self.get_params().items()}
            return Document("EventForecast: not fitted", [Facts(settings)])
        blocks = [*self._findings(), *paragraphs(report.assumptions(self._outlook))]
        return Document("EventForecast: from blinded data", blocks)

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        report.check_cut_date(self._outlook, options.get("cut_date"))
        blocks = [
            Text(report.answer(self._outlook, self._targets)),
            *self._findings(),
            report.figure(self._outlook, self._targets),
            Text("Assumptions", "heading"),
            *paragraphs(report.assumptions(self._outlook)),
            APPENDIX,
            Facts(software_versions(), "Software"),
        ]
        return Document("Event forecast", blocks)


def _event_numbers(events: int | Iterable[int] | None) -> list[int]:
    numbers = as_list(events)
    for number in numbers:
        check_count("events", number)
    return list(map(int, numbers))


def _source(rows: pd.DataFrame, account: RowAccount) -> dict[str, str]:
    facts = account.source | {"endpoint": named_endpoint(rows)}
    facts["rows left out"] = account.reasons if account.left_out else ""
    return {name: text for name, text in facts.items() if text}


def _dates_table(outlook: Outlook, targets: list[Target]) -> pd.DataFrame:
    days = np.reshape([target.days for target in targets], (-1, 3))
    columns = dict(zip(_COLUMNS, map(outlook.trial.clock.dates, days.T), strict=True))
    return pd.DataFrame(
        columns, pd.Index([target.events for target in targets], int, name="events")
    )
