"""Each hypothesis's patients, and the dates and events that a protocol's looks expect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from ...samples.arrays import Array, middles
from ...sequential.hypothesis import Hypothesis
from ...tables.columns import listing
from ...tables.where import rows_where
from ...utils.aliases import Column
from ..trials.hazards import implied_ratio
from ..trials.trial import Trial, model_of
from ..trials.trial_model import TrialModel
from .joint_model import model_to
from .look import Look, date_of

_GROWTH, _MOST_STEPS = 1.5, 30
_UNLIKELY = 1e-7


class Rows(NamedTuple):
    """The simulated rows that a hypothesis's `where` picks."""

    endpoint: str
    subgroups: Array | None  # marks those that it takes; None for all

    @classmethod
    def of(
        cls,
        name: str,
        hypothesis: Hypothesis,
        trials: Mapping[str, Trial],
        columns: Sequence[Column],
    ) -> Self:
        """By the rule that will pick them from the real table."""
        groups = list(next(iter(trials.values())).subgroups or ())
        kinds = pd.DataFrame({columns[0]: [*trials]})
        if groups:
            kinds = kinds.merge(pd.DataFrame({columns[1]: groups}), how="cross")
        try:
            chosen = rows_where(kinds, hypothesis.where)[0].reshape(len(trials), -1)
        except ValueError as error:
            raise ValueError(
                f"No simulated row meets the where of {name!r}. {error} The endpoints' names are "
                f"in endpoint_col={columns[0]!r}, and any subgroups' in "
                f"subgroup_col={columns[1]!r}."
            ) from None
        places = np.flatnonzero(chosen.any(axis=1))
        if len(places) > 1:
            raise ValueError(
                f"The rows of {name!r} hold several endpoints, {listing(trials)}. Give it a where "
                f"such as { ({columns[0]: next(iter(trials))})!r}."
            )
        (marks,) = chosen[places]
        return cls([*trials][places[0]], None if marks.all() else marks)

    def model(self, models: Mapping[str, TrialModel]) -> TrialModel:
        """That of its patients alone, for expected numbers."""
        model = models[self.endpoint]
        if self.subgroups is None:
            return model
        hazards = [model.hazards[place] for place in np.flatnonzero(self.subgroups)]
        return replace(model, prevalence=model.prevalence[self.subgroups], hazards=hazards)


def horizon(trials: Mapping[str, Trial], rows: Mapping[str, Rows], looks: Sequence[Look]) -> float:
    """A time by which the last look has fallen in nearly every trial. No curve is read past it."""
    accrual_end = model_of(next(iter(trials.values()))).accrual_end
    fixed = (x or 0 for look in looks for x in (look.time, look.latest, look.min_follow_up))
    end = max(accrual_end, *fixed) or 1.0
    for _ in range(_MOST_STEPS):
        models = {name: model_to(trial, end) for name, trial in trials.items()}
        date = np.zeros(1)
        for look in looks:
            targets = (look.events or {}).items()
            dates = [_surely_by(rows[name].model(models), count) for name, count in targets]
            date = date_of(look, dates, date, accrual_end)
        if date[0] <= end:
            break
        end *= _GROWTH
    return end


def _surely_by(model: TrialModel, count: int) -> Array:
    """When a trial has its events, or all that it will have; infinite if after the horizon."""
    end = model.horizon
    early, last = (model.expected_events(date).sum() for date in (end / _GROWTH, end))
    needed = model.n * special.betaincinv(
        min(count, model.n), max(model.n - count + 1, 1), 1 - _UNLIKELY
    )
    if last > needed:
        return np.array([model.date_of(needed, end)])
    has_stopped = last > 0 and last - early < 0.01 and end / _GROWTH > model.accrual_end
    return np.array([end / _GROWTH if has_stopped else np.inf])


@dataclass(frozen=True, eq=False)
class Schedule:
    """The looks of a trial that has just its expected events."""

    dates: Array
    events: dict[str, Array]  # of each hypothesis with a test

    @classmethod
    def of(
        cls, looks: Sequence[Look], models: Mapping[str, TrialModel], end: float, accrual_end: float
    ) -> Self:
        """Refuse looks that cannot come in order."""
        dates, events = [np.zeros(1)], {name: np.zeros(len(looks)) for name in models}
        for place, look in enumerate(looks):
            targets = look.events or {}
            due = {name: models[name].date_of(count, end) for name, count in targets.items()}
            for name in (name for name in due if due[name] >= end and look.latest is None):
                raise ValueError(
                    f"Look {place + 1} waits for {targets[name]} events of {name}, but only "
                    f"{models[name].expected_events(end).sum():.0f} are expected however long the "
                    "trial runs. Lower that, enrol more, or give the look a latest time."
                )
            date = date_of(look, [np.array([x]) for x in due.values()], dates[-1], accrual_end)
            if date[0] <= dates[-1][0] * (1 + 1e-6):
                raise ValueError(
                    f"Look {place + 1} is not expected after look {place}, which falls at time "
                    f"{dates[-1][0]:.3g}. Give it more events, a later time or latest, or a "
                    "min_gap."
                )
            dates.append(date)
            for name, model in models.items():
                is_driver = due.get(name) == date[0] < end
                expected = model.expected_events(date[0]).sum()
                events[name][place] = targets[name] if is_driver else expected
        return cls(np.concatenate(dates[1:]), events)


def average_ratio(model: TrialModel, date: float) -> float:
    """The exponential of the log hazard ratio's mean, weighted by the expected events."""
    edges, events, _ = model.expected_cells(date)
    ratios = np.array([implied_ratio(*arms, middles(edges)) for arms in model.hazards])
    weights = events.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.exp(np.log(ratios[weights > 0]) @ weights[weights > 0] / weights.sum()))
