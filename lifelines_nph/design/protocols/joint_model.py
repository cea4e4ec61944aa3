"""One set of patients with several endpoints, some of which lie within others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ...samples.arrays import Array, divide, middles
from ...samples.sample import Sample
from ...tables.columns import listing
from ...utils.exceptions import collected_warnings
from ...utils.settings import is_number
from ..trials.arguments import require_trial
from ..trials.hazards import Curve, InverseCurves
from ..trials.trial import Trial, model_of
from ..trials.trial_model import Enrolled, Numbers, TrialModel

_FIRST_PURPOSE = 10  # of the random streams that a lone trial does not use
_ROUNDING, _AT_ONCE = 1e-9, 50  # the second is a step in cumulative hazard that nobody survives


class _AfterProgression(NamedTuple):
    """For one arm and subgroup: whether an inner event is a death, and else when that follows."""

    breaks: Array
    death_chance: Array  # between the breaks
    hazard: Curve  # cumulative, by time since randomisation
    inverse: InverseCurves

    @classmethod
    def of(cls, inner: Curve, outer: Curve, death_share: float) -> Self:
        """The illness-death model that keeps both curves."""
        end = inner.knots[-1]
        # The hazard after progression can grow like 1/t near 0.
        knots = np.unique([*inner.knots, *outer.knots, *np.geomspace(1e-9 * end, end, 6000)])
        knots = knots[np.append(True, np.diff(knots) > 1e-12 * knots[1:])]
        first, second = np.diff(inner.at(knots)), np.diff(outer.at(knots))
        progressed = -np.expm1(outer.at(middles(knots)) - inner.at(middles(knots)))  # of the living
        is_same = progressed <= _ROUNDING * inner.at(middles(knots))
        direct = np.where(is_same, first, np.minimum(death_share * first, second))
        later = np.clip(direct + divide(second - direct, progressed * ~is_same), 0, _AT_ONCE)
        chance, hazard = divide(direct, first, 1), later / np.diff(knots)
        # Where nothing changes the knots can go, which makes constant hazards quick to draw.
        changes = ~np.isclose([chance[1:], hazard[1:]], [chance[:-1], hazard[:-1]], 1e-8, 0).all(0)
        kept = np.concatenate([[True], changes, [True]])
        curve = Curve(knots[kept], np.append(0, np.cumsum(later))[kept])
        return cls(curve.knots[1:-1], chance[kept[:-1]], curve, InverseCurves([curve]))

    def times(self, inner: Array, uniform: Array, exponential: Array) -> Array:
        """The outer endpoint's times."""
        later = self.inverse.overwrite(self.hazard.at(inner) + exponential, 0)
        chance = self.death_chance[np.searchsorted(self.breaks, inner) if len(self.breaks) else 0]
        return np.where(uniform < chance, inner, np.maximum(later, inner))


@dataclass(frozen=True, eq=False)
class JointModel:
    """The endpoints' models, to one horizon. An inner endpoint comes before its outer one."""

    models: dict[str, TrialModel]
    links: dict[str, tuple[str, list[_AfterProgression]]]  # by outer endpoint

    @classmethod
    def of(
        cls, trials: Mapping[str, Trial], within: Mapping[str, str], death_share: float, end: float
    ) -> Self:
        """Refuse an inner curve that outlasts its outer one."""
        inner_of = {outer: inner for inner, outer in within.items()}

        def depth(name: str) -> int:
            return 1 + depth(inner_of[name]) if name in inner_of else 0

        models = {name: model_to(trials[name], end) for name in sorted(trials, key=depth)}
        links = {}
        for outer, inner in inner_of.items():
            curves = [[arm for pair in models[k].hazards for arm in pair] for k in (inner, outer)]
            after = []
            for place, (first, second) in enumerate(zip(*curves, strict=True)):
                _require_within(first, second, inner, outer, _curve_name(trials[inner], place))
                after.append(_AfterProgression.of(first, second, death_share))
            links[outer] = inner, after
        return cls(models, links)

    @property
    def patients(self) -> TrialModel:
        """Any endpoint's model, for what they all share."""
        return next(iter(self.models.values()))

    def draw(self, numbers: Numbers) -> tuple[Enrolled, dict[str, Sample]]:
        """A batch of trials, followed to the horizon."""
        enrolled, times = self.patients.enrol(numbers), dict[str, Array]()
        for place, (name, model) in enumerate(self.models.items()):
            purpose = _FIRST_PURPOSE + 2 * place
            time = numbers(purpose, Generator.standard_exponential)
            if name not in self.links:
                times[name] = model.event_times(time, enrolled.curve)
                continue
            (inner, curves), uniform = self.links[name], numbers(purpose + 1, Generator.random)
            for number, curve in enumerate(curves):
                own = np.flatnonzero(np.broadcast_to(enrolled.curve == number, time.shape))
                parts = (one.take(own) for one in (times[inner], uniform, time))
                time.ravel()[own] = curve.times(*parts)
            times[name] = time
        end = self.patients.horizon - enrolled.date
        if enrolled.leaves is not None:
            np.minimum(end, enrolled.leaves, out=end)
        samples = {
            k: Sample(np.minimum(x, end), x <= end, enrolled.treated) for k, x in times.items()
        }
        return enrolled, samples


def until(trial: Trial, end: float) -> Trial:
    """The same trial, with its analysis at this time."""
    with collected_warnings():  # those of its assumptions, which the user has had
        return trial.replace(study_time=end)


def model_to(trial: Trial, end: float) -> TrialModel:
    """A trial's model up to a time."""
    return model_of(until(trial, end))


def _curve_name(trial: Trial, place: int) -> str:
    group = f" in subgroup {list(trial.subgroups)[place // 2]!r}" if trial.subgroups else ""
    return f"on {('control', 'treatment')[place % 2]}{group}"


def _require_within(first: Curve, second: Curve, inner: str, outer: str, where: str) -> None:
    knots = np.union1d(np.union1d(first.knots, second.knots), np.linspace(0, first.knots[-1], 2001))
    excess = np.exp(-first.at(knots)) - np.exp(-second.at(knots))
    if excess.max() > 1e-6:
        start, worst = knots[np.argmax(excess > _ROUNDING) - 1], knots[excess.argmax()]
        shares = " against ".join(f"{np.exp(-one.at(worst)):.2%}" for one in (first, second))
        raise ValueError(
            f"{inner} cannot lie within {outer}: {where}, its curve is above that of {outer} from "
            f"time {start:.3g}, with {shares} at time {worst:.3g}. Change the curves, or check "
            "that within names the shorter endpoint first, as in {'PFS': 'OS'}."
        )


def check_endpoints(trials: object, within: object, death_share: object) -> None:
    """Require trials of the same patients, and a `within` that can hold."""
    if not (isinstance(trials, Mapping) and trials):
        raise TypeError("endpoints must be a dict with a Trial for each, as in {'OS': trial}.")
    for trial in trials.values():
        require_trial(trial)
    (first, stated), *others = ((name, _patient_terms(trial)) for name, trial in trials.items())
    for name, own in others:
        if differing := [key for key in own if own[key] != stated[key]]:
            raise ValueError(
                f"{first} and {name} are of the same patients, but their trials differ in "
                f"{' and '.join(differing)}. Make one from the other, with trial.replace."
            )
    if not isinstance(within, Mapping | None):
        raise TypeError(f"within must be a dict such as {{'PFS': 'OS'}}; got {within!r}.")
    pairs = dict(within or {})
    if unknown := [name for name in (*pairs, *pairs.values()) if name not in list(trials)]:
        raise ValueError(
            f"within names {listing(unknown)}, but the endpoints are {listing(trials)}."
        )
    if len(set(pairs.values())) < len(pairs):
        raise ValueError("Only one endpoint can lie directly within another. Chain them instead.")
    for start in pairs:
        name = start
        for _ in pairs:
            if (name := pairs.get(name)) == start:
                raise ValueError(f"within leads from {start!r} back to itself.")
    if death_share is not None and not (pairs and is_number(death_share) and 0 <= death_share <= 1):
        raise ValueError(f"death_share goes with within, and is from 0 to 1; got {death_share!r}.")


def _patient_terms(trial: Trial) -> dict[str, object]:
    model = model_of(trial)
    dates = model.accrual_end * np.linspace(0, 1, 101)
    return {
        "n": trial.n,
        "allocation": trial.allocation,
        "accrual": np.round([dates, model.accrual.at(dates)], 9).tolist(),
        "dropout": model.dropout,
        "subgroups": [(name, one.prevalence) for name, one in (trial.subgroups or {}).items()],
    }
