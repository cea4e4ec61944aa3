"""The assumptions of a planned trial."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, Self, Unpack, cast

import numpy as np
import pandas as pd
from scipy import special

from ...reporting.figure_options import SizeOption, check_options, sized
from ...samples.arrays import Array
from ...tables.columns import as_list
from ...utils.aliases import Axes, Rng
from ...utils.cautions import Caution
from ...utils.exceptions import warn
from ...utils.settings import check_count, check_positive, draw_seed, is_number
from ...utils.time_words import NO_UNIT, TimeWords
from .hazards import (
    Control,
    Curve,
    HazardRatio,
    accrual_curve,
    arm_hazards,
    as_piecewise,
    implied_ratio,
    kept,
    known_until,
    ramp_up_curve,
    stated_hazards,
)
from .piecewise import Piecewise
from .trial_model import Draw, TrialModel
from .trial_plot import plot_trial

_ONE_OF = (("accrual_rate", "accrual_time"), ("follow_up", "study_time", "events"))
_HORIZON_MULTIPLES = 4.0 ** np.arange(1, 10)


@dataclass(frozen=True)
class Subgroup:
    """A kind of patient in a `Trial`.

    Parameters
    ----------
    prevalence : float
        The chance that a patient is of this kind.
    prognostic_hr : float, default 1
        The factor on the trial's control hazard, in both arms.
    hazard_ratio : float, Piecewise or function of time, optional
        This subgroup's own treatment effect; by default the trial's.

    Examples
    --------
    >>> Subgroup(0.3, prognostic_hr=2).hazard_ratio is None
    True
    """

    prevalence: float
    prognostic_hr: float = 1.0
    hazard_ratio: HazardRatio | None = None

    def __post_init__(self) -> None:
        check_positive("prevalence", self.prevalence)
        check_positive("prognostic_hr", self.prognostic_hr, or_zero=True)


@dataclass(frozen=True)
class Trial:
    """A two-arm trial, in any one unit of time.

    Give one of `accrual_rate` and `accrual_time`, and one of `follow_up`, `study_time` and
    `events`. A `Piecewise` `accrual_rate` may also come with `accrual_time`; its values are then
    relative, and shape a ramp-up of that length.

    Parameters
    ----------
    n : int
        Patients in both arms together.
    control : float, Piecewise, frozen scipy.stats distribution or fitted lifelines model
        The control arm's hazard, such as ``from_median(12)``, or its survival, such as a cure
        model from `with_cure`. A Kaplan-Meier curve is interpolated between its steps. Past its
        end it goes on, with a warning, at the mean hazard of its last third.
    hazard_ratio : float, Piecewise or function of time, default 1
        Treatment over control, by time since randomisation.
    treatment : optional
        In place of `hazard_ratio`, the treatment arm's hazard or survival, in any form that
        `control` takes.
    allocation : float, default 1
        Treated patients for each control.
    accrual_rate : float or Piecewise, optional
        Patients for each unit of time. Accrual ends when that rate adds up to `n`.
    accrual_time : float, optional
        The length of uniform accrual.
    dropout : float, Piecewise or a pair of them, default 0
        The hazard of being lost, such as ``from_share(0.05, by=12)``, by time since randomisation.
        A pair has one for control and one for treatment.
    follow_up : float, optional
        Analyse this long after accrual ends.
    study_time : float, optional
        Analyse this long after accrual starts.
    events : int, optional
        Analyse at this event. A trial that never gets there is analysed at its last event, or
        at the end of accrual if that is later; `simulate` reports how many do so.
    min_follow_up : float, optional
        With `events`: analyse at that event, but no sooner than this long after accrual ends. A
        plan's interims and its spending of alpha still go by shares of `events`.
    subgroups : dict of name to Subgroup, optional
        Kinds of patient, whose prevalences add up to 1.

    Examples
    --------
    >>> trial = Trial(500, control=0.1, hazard_ratio=Piecewise([1, 0.7], breaks=[4]),
    ...               accrual_rate=30, follow_up=10)
    >>> round(trial.expected_events())
    390
    """

    n: int
    control: Control
    hazard_ratio: HazardRatio = 1.0
    _: KW_ONLY
    treatment: Control = None
    allocation: float = 1.0
    accrual_rate: float | Piecewise | None = None
    accrual_time: float | None = None
    dropout: float | Piecewise | tuple[float | Piecewise, float | Piecewise] = 0.0
    follow_up: float | None = None
    study_time: float | None = None
    events: int | None = None
    min_follow_up: float | None = None
    subgroups: Mapping[Any, Subgroup] | None = None

    def __post_init__(self) -> None:
        self._check_fields()
        for arm in ("control", "treatment"):
            object.__setattr__(self, arm, kept(getattr(self, arm)))
        if pd.api.types.is_list_like(self.dropout):
            object.__setattr__(self, "dropout", tuple(as_list(self.dropout)))
        if self.subgroups is not None:
            object.__setattr__(self, "subgroups", _checked_subgroups(self.subgroups))
            if self.treatment is not None and None not in (
                group.hazard_ratio for group in self.subgroups.values()
            ):
                raise ValueError("Every subgroup has its own hazard_ratio. Leave treatment out.")
        warn(*unlikely_assumptions(self))

    @property
    def _exclusive_fields(self) -> Sequence[tuple[str, ...]]:
        has_ramp_up = isinstance(self.accrual_rate, Piecewise) and self.accrual_time is not None
        return _ONE_OF[1:] if has_ramp_up else _ONE_OF

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def _check_fields(self) -> None:
        check_count("n", self.n, least=2)
        check_positive("allocation", self.allocation)
        if not 0 < int(self.n * (self.allocation / (1 + self.allocation)) + 0.5) < self.n:
            raise ValueError(f"n={self.n} with allocation={self.allocation} leaves an arm empty.")
        for names in self._exclusive_fields:
            if sum(getattr(self, name) is not None for name in names) != 1:
                raise ValueError(f"Give exactly one of {', '.join(names[:-1])} and {names[-1]}.")
        for name in ("accrual_time", "follow_up", "study_time", "min_follow_up"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name), or_zero=True)
        if self.events is not None:
            check_count("events", self.events)
            if self.events > self.n:
                raise ValueError(f"events={self.events} is more than the {self.n} patients.")
        elif self.min_follow_up is not None:
            raise ValueError("min_follow_up goes with events. For a fixed date, give follow_up.")
        if self.treatment is not None and not (
            is_number(self.hazard_ratio) and self.hazard_ratio == 1
        ):
            raise ValueError("Give hazard_ratio or treatment, not both.")
        if isinstance(self.dropout, Mapping) or len(as_list(self.dropout)) not in (1, 2):
            raise ValueError("dropout must be one hazard, or a pair: (control, treatment).")
        for hazard in as_list(self.dropout):
            as_piecewise("dropout", hazard)

    @cached_property
    def _model(self) -> TrialModel:
        return self._build_model()

    def _build_model(self, until: float = 0) -> TrialModel:
        if self.accrual_time is None:
            accrual = accrual_curve(cast(float | Piecewise, self.accrual_rate), self.n)
        elif isinstance(self.accrual_rate, Piecewise):
            accrual = ramp_up_curve(self.accrual_rate, self.accrual_time)
        else:
            accrual = Curve(np.array([0.0, self.accrual_time]), np.array([0.0, 1.0]))
        accrual_end = float(accrual.knots[-1])
        date = self.study_time if self.follow_up is None else accrual_end + self.follow_up
        if date is not None and (date == 0 or date < accrual_end * (1 - 1e-12)):
            raise ValueError(
                f"The analysis at time {date:g} must be after 0 and not before accrual ends, at "
                f"{accrual_end:g}. Lengthen the study, or enrol fewer patients or faster."
            )
        earliest = 0.0 if self.min_follow_up is None else accrual_end + self.min_follow_up
        scale = date or earliest or accrual_end or 1.0
        groups = list(self.subgroups.values()) if self.subgroups else [Subgroup(1)]

        control_lost, treated_lost = (
            as_piecewise("dropout", x) for x in (as_list(self.dropout) * 2)[:2]
        )

        def up_to(horizon: float) -> TrialModel:
            return TrialModel(
                self.n,
                self.allocation / (1 + self.allocation),
                np.array([group.prevalence for group in groups], dtype=float),
                [self._hazards(group, scale, max(horizon, until)) for group in groups],
                accrual,
                (control_lost, treated_lost),
                date,
                self.events,
                earliest,
            )

        if self.events is None:
            return up_to(scale)
        # Look only as far ahead as a trial can last: a user's function may fail beyond that.
        for multiple in _HORIZON_MULTIPLES:
            model = up_to(scale * multiple)
            chance = min(model.expected_events(model.horizon).sum() / self.n, 1)
            if (missed := special.bdtr(self.events - 1, self.n, chance)) < 1e-9:
                break
            if missed > 1e-7 and model.survival(np.array([model.horizon - scale])).max() < 1e-9:
                return up_to(scale * _HORIZON_MULTIPLES[-1])  # no more events can come
        return model

    def _hazards(self, group: Subgroup, scale: float, horizon: float) -> tuple[Curve, Curve]:
        effect = _effect(self, group)
        if effect is None:
            arms = stated_hazards(self.control, self.treatment, scale, horizon)
        else:
            arms = arm_hazards(self.control, effect, scale, horizon)
        control, treated = (Curve(knots, values * group.prognostic_hr) for knots, values in arms)
        return control, treated

    def replace(self, **changes: object) -> Self:
        """Return a copy with some fields changed.

        Setting one of several alternatives, such as `events` or `treatment`, clears the others.
        `min_follow_up` is cleared with `events`.

        Examples
        --------
        >>> trial = Trial(200, control=0.1, accrual_time=12, follow_up=10)
        >>> trial.replace(events=150).follow_up is None
        True
        """
        for names in self._exclusive_fields:
            if any(changes.get(name) is not None for name in names):
                changes = dict.fromkeys(names) | changes
        if changes.get("events", self.events) is None:
            changes = {"min_follow_up": None} | changes
        if changes.get("treatment") is not None:
            changes = {"hazard_ratio": 1.0} | changes
        elif "hazard_ratio" in changes:
            changes = {"treatment": None} | changes
        return dataclasses.replace(self, **cast(dict[str, Any], changes))

    def sample(self, rng: Rng = None) -> pd.DataFrame:
        """Simulate the trial once.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The source of randomness; seed 0 by default.

        Returns
        -------
        DataFrame
            A row for each patient enrolled by the analysis: ``duration``, ``event``, ``arm``
            (0 for control, 1 for treatment), the calendar time ``enrolled``, and any
            ``subgroup``.

        Examples
        --------
        >>> Trial(200, control=0.1, accrual_time=12, events=150).sample(1)["event"].sum().item()
        150
        """
        draw = self._model.draw(draw_seed(rng), [0], 1)
        warn_if_extrapolated(self, draw.study_time[0])
        if draw.missed_target[0]:
            warn(
                Caution(
                    f"This trial never reaches {self.events} events, so it ends at its last one."
                )
            )
        return patient_table(self, draw, 0)

    def expected_events(self, time: float | None = None) -> float:
        """The expected number of events in both arms.

        Parameters
        ----------
        time : float, optional
            A calendar time; by default that of the analysis.

        Examples
        --------
        >>> round(Trial(200, control=0.1, accrual_time=0, follow_up=10).expected_events(), 1)
        126.4
        """
        if time is None:
            time = self.expected_study_time()
        check_positive("time", time, or_zero=True)
        warn_if_extrapolated(self, time)
        return float(model_of(self, until=time).expected_events(time).sum())

    def expected_study_time(self) -> float:
        """The calendar time of the analysis; with `events`, when that many are expected.

        It is never before the end of any `min_follow_up`.

        Examples
        --------
        >>> round(Trial(200, control=0.1, accrual_time=0, events=100).expected_study_time(), 2)
        6.93
        """
        return self._model.expected_study_time()

    def plot(
        self, ax: Sequence[Axes] | Array | None = None, **options: Unpack[SizeOption]
    ) -> Array:
        """Plot the true survival curves, the hazard ratio, and the expected events by date.

        Parameters
        ----------
        ax : three matplotlib Axes, optional
            Where to draw; by default in a new figure.
        figsize : (float, float), optional
            The figure's width and height in inches.

        Returns
        -------
        array of three matplotlib Axes

        Examples
        --------
        >>> survival, ratio, events = Trial(200, 0.1, 0.7, accrual_time=12, events=150).plot()
        """
        warn_if_extrapolated(self, self.expected_study_time())
        check_options(options, SizeOption.__annotations__)
        with sized(ax, options.get("figsize"), panels=3) as axes:
            return plot_trial(axes, self._model, effects_of(self))


def effects_of(trial: Trial) -> dict[Any, HazardRatio]:
    """Each subgroup's hazard ratio; without subgroups, the trial's under the name None."""
    groups = trial.subgroups or {None: Subgroup(1)}
    effects = {name: _effect(trial, group) for name, group in groups.items()}
    return {
        name: partial(implied_ratio, *arms) if effect is None else effect
        for (name, effect), arms in zip(effects.items(), model_of(trial).hazards, strict=True)
    }


def _effect(trial: Trial, group: Subgroup) -> HazardRatio | None:
    """None where the treatment arm's own survival is given."""
    if group.hazard_ratio is not None:
        return group.hazard_ratio
    return trial.hazard_ratio if trial.treatment is None else None


def model_of(trial: Trial, until: float = 0) -> TrialModel:
    """The trial as arrays, with hazards that reach its analysis and the time `until`."""
    model = trial._model  # noqa: SLF001
    return model if until <= model.horizon else trial._build_model(until)  # noqa: SLF001


def unlikely_assumptions(trial: Trial, time: TimeWords = NO_UNIT) -> list[Caution]:
    """Notice a median or a percentage that was typed where a hazard belongs."""
    model = model_of(trial)
    # A median typed as a hazard is about 1 or more, which ends nearly all follow-up by time 3.
    start = min(0.1 * (model.accrual_end or model.fixed_time or 0), 3)
    early = 1 - model.prevalence @ model.survival(np.array([start]))[..., 0]
    when = time.point(start)
    if early.max() > 0.9:
        name = "control" if trial.treatment is None or early[0] > 0.9 else "treatment"
        return [
            Caution(
                f"Nearly all patients of an arm have their event by {when}, at the very start.",
                f"{name} is a hazard, not a median: for a median of m, give from_median(m), which "
                "is log(2) / m.",
            )
        ]
    if model.retained(np.array([start])).min() < 0.1:
        return [
            Caution(
                f"Nearly all patients of an arm drop out by {when}.",
                "dropout is a hazard, not a percentage: to lose 5% by time 12, give "
                "from_share(0.05, by=12).",
            )
        ]
    return []


def extrapolations(trial: Trial, study_time: float, time: TimeWords = NO_UNIT) -> list[Caution]:
    """Notice where the trial outlasts an estimated curve that it takes for an arm."""
    return [
        Caution(
            f"The {arm} curve ends at {time.point(end)} and the trial at {time.bare(study_time)}. "
            "Past its end it goes on at the mean hazard of its last third.",
            "Fit a parametric model to assume something else.",
        )
        for arm in ("control", "treatment")
        if study_time > (end := known_until(getattr(trial, arm)))
    ]


def warn_if_extrapolated(trial: Trial, study_time: float) -> None:
    """Give those as warnings."""
    warn(*extrapolations(trial, study_time))


def trial_cautions(trial: Trial, time: TimeWords) -> list[Caution]:
    """All cautions about the assumptions, for a report."""
    date = trial.expected_study_time()
    return unlikely_assumptions(trial, time) + extrapolations(trial, date, time)


def patient_table(trial: Trial, draw: Draw, index: int) -> pd.DataFrame:
    """One trial of a batch, laid out as `Trial.sample` documents."""
    sample = draw.sample
    columns = {
        "duration": sample.time[index],
        "event": sample.event[index].astype(int),
        "arm": sample.treated[index].astype(int),
        "enrolled": draw.enrolled[index],
    }
    if trial.subgroups:
        codes = np.zeros(trial.n, dtype=int) if draw.subgroup is None else draw.subgroup[index]
        columns["subgroup"] = pd.Categorical.from_codes(codes, list(trial.subgroups))
    frame = pd.DataFrame(columns)
    return frame if sample.count is None else frame[sample.count[index] > 0]


def _checked_subgroups(subgroups: object) -> dict[Any, Subgroup]:
    if not isinstance(subgroups, Mapping) or not all(
        isinstance(group, Subgroup) for group in subgroups.values()
    ):
        raise ValueError("subgroups must be a dict such as {'frail': Subgroup(0.3, 2), ...}.")
    total = sum(group.prevalence for group in subgroups.values())
    if not math.isclose(total, 1, abs_tol=1e-6):
        raise ValueError(f"The subgroups' prevalences must add up to 1, not {total:g}.")
    return dict(subgroups)
