"""A user's checked data, with its labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ..curves.incidence import Incidence
from ..samples.arrays import Array, at_or_before
from ..samples.sample import Sample
from ..utils.aliases import Column, Label, TimeScale
from ..utils.cautions import Caution, caution_in
from ..utils.exceptions import NoInformationError
from ..utils.outcome_words import INCIDENCE, TIME_TO_EVENT, OutcomeWords
from ..utils.stored import Stored
from ..utils.time_words import TimeWords
from .columns import as_list
from .display import Display, level_name
from .layout import Layout
from .row_account import RowAccount
from .status import censoring_doubts
from .units import are_unlike_days, in_unit, rescaling

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


EXPOSURE = "exposure"  # the fact that says that patients change group
COMPETING = "competing"  # the readers' fact that names the competing events
_AS_IN_THE_TABLE, _UNKNOWN_LAYOUT = Display(), Layout()


@dataclass(frozen=True, eq=False)
class Study(Stored):
    """One trial's sample, the names that go with it, and what the input check has to tell."""

    sample: Sample
    control: Label
    treatment: Label
    duration_name: str
    group_name: str
    stratum_labels: list[Any] = field(default_factory=list)
    covariate_names: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    randomised: bool = False
    subgroup_labels: dict[Any, list[Any]] | None = None
    band_level: float = 0.95
    rows: RowAccount = field(default_factory=RowAccount)
    covariate_references: Sequence[str] = ()  # of each indicator, the level it is measured from
    control_caution: Caution | None = (
        None  # if only the order of the labels made it the control arm
    )
    parameter: str = ""  # ADaM's PARAMCD
    unit: str | None = None  # of the sample's times, as `units.Unit` names it
    display: Display = _AS_IN_THE_TABLE
    patient_keys: Sequence[Array] = ()  # for a look: a hash of each identifier, by arm
    layout: Layout = _UNKNOWN_LAYOUT
    is_part: bool = False  # a subgroup or a pair of arms, where only treatment's effect is read
    censored_codes: Sequence[Any] = ()  # without `competing`
    has_censor_flag: bool = False
    reason_col: Column = None  # the kinds of event and of censoring; its codes go as a subgroup's

    _transient = ("kaplan_meier", "incidence")

    @property
    def labels(self) -> list[Any]:
        """The arms, control first. With several, `treatment` is a tuple of the others."""
        others = [self.treatment] if self.sample.arm is None else as_list(self.treatment)
        return [self.control, *others]

    @property
    def shown_labels(self) -> list[Any]:
        """The arms in the order for a reader, control first."""
        labels = self.labels
        return [labels[place] for place in self.display.arms] or labels

    def in_words(self, fact: str) -> str:
        """One of `facts`, with the columns' labels in place of their names; empty if absent."""
        return self.display.facts.get(fact, self.facts[fact]) if fact in self.facts else ""

    @property
    def endpoint(self) -> str:
        """What the table calls it, or else the name of its times."""
        return self.display.endpoint or self.facts.get("endpoint") or self.duration_name

    @property
    def has_competing(self) -> bool:
        """Whether competing events were named, so that all is about the cumulative incidence."""
        return self.sample.competing is not None

    @property
    def outcome(self) -> OutcomeWords:
        """What sentences say that the arms differ in."""
        return INCIDENCE if self.has_competing else TIME_TO_EVENT

    @property
    def censoring_doubts(self) -> list[Caution]:
        """What any share must come with, if a competing event may have been censored."""
        return censoring_doubts(self.censored_codes)

    def censoring_notes(self, told: Sequence[Caution] = ()) -> list[Caution]:
        """The same for any other result, unless told. ADaM's CNSR often has several plain codes."""
        facts = {caution_in(one).fact for one in told}
        doubts = [] if self.has_censor_flag else self.censoring_doubts
        return [doubt for doubt in doubts if doubt.fact not in facts]

    @property
    def time(self) -> TimeWords:
        """How its times are written."""
        return TimeWords(self.unit)

    def arm_name(self, label: Label) -> str:
        """An arm for a reader. A label such as 1 or "yes" comes with its column: "fin = 1"."""
        return level_name(self.display.group or self.group_name, label)

    def named(self, by_arm: pd.DataFrame) -> pd.DataFrame:
        """A table with a row for each arm, under the names that a reader knows."""
        return by_arm.set_axis(pd.Index(map(self.arm_name, by_arm.index), name=by_arm.index.name))

    @property
    def control_name(self) -> str:
        """The control arm for a reader."""
        return self.arm_name(self.control)

    @property
    def treatment_name(self) -> str:
        """The other arm for a reader, or the other arms."""
        return ", ".join(map(self.arm_name, self.shown_labels[1:]))

    @property
    def size_phrase(self) -> str:
        """The patients and events, as lifelines heads a summary."""
        return f"{self.n_patients} total observations, {event_counts(self.sample)}"

    @property
    def contrast(self) -> str:
        """Which way round an effect is."""
        return f"{self.treatment_name} against {self.control_name}"

    @property
    def ratio_label(self) -> str:
        """The label of an axis of hazard ratios."""
        name = "Fine-Gray ratio" if self.has_competing else "hazard ratio"
        name = f"Adjusted {name}" if self.covariate_names else name[0].upper() + name[1:]
        return f"{name}, {self.contrast}"

    @property
    def arms(self) -> dict[Any, Sample]:
        """Each arm's patients, control first."""
        (arm,) = self.sample.treated if self.sample.arm is None else self.sample.arm
        return {
            label: self.sample.patients(arm == place) for place, label in enumerate(self.labels)
        }

    @property
    def arm_counts(self) -> list[list[int]]:
        """Each arm's patients and events, control first."""
        return [[arm.n_patients, arm.n_events] for arm in self.arms.values()]

    def pair(self, control: int, treatment: int) -> tuple["Study", Array]:
        """Two of several arms, by their places, and which rows they are."""
        (arm,) = cast(Array, self.sample.arm)
        rows = np.flatnonzero((arm == control) | (arm == treatment))
        sample = replace(self.sample.patients(rows), treated=arm[None, rows] == treatment, arm=None)
        labels = {"control": self.labels[control], "treatment": self.labels[treatment]}
        facts = self.facts | {role: str(label) for role, label in labels.items()}
        display = replace(self.display, arms=())
        pair = replace(self, sample=sample, facts=facts, cautions=[], display=display, **labels)
        return replace(pair, is_part=True), rows

    def split(self, is_high: Array, name: str, labels: Sequence[Any]) -> "Study":
        """A study that had no groups yet, with the low one as control."""
        sample = replace(self.sample, treated=is_high[None], arm=None, measurement=None)
        arms = dict(zip(("control", "treatment"), labels, strict=True))
        facts = self.facts | {role: str(label) for role, label in arms.items()}
        display = replace(self.display, group=name)
        return replace(self, sample=sample, group_name=name, facts=facts, display=display, **arms)

    @property
    def n_patients(self) -> int:
        """The number of patients, counting frequency weights."""
        return self.sample.n_patients

    @property
    def n_events(self) -> int:
        """The number of events, counting frequency weights."""
        return self.sample.n_events

    def presented(self, level: float | None, time_scale: TimeScale | None = None) -> "Study":
        """The study with its curves' bands at a level, and its times in another unit."""
        study = self if level is None else replace(self, band_level=level)
        if time_scale is None:
            return study
        name = self.duration_name.removesuffix(f" ({self.unit})")
        column = self.display.time_column or name
        scale, unit = rescaling(self.unit, time_scale, column)
        if scale == 1 and unit == self.unit:
            return study
        change = f"divided by {scale:g}" if scale >= 1 else f"multiplied by {1 / scale:g}"
        fact, cautions = f"times are {change}", self.cautions
        if self.unit is None and isinstance(time_scale, str):
            fact = f"times are taken as days, and {change}"
            longest = self.sample.time.max()
            if scale > 1 and (longest < min(3 * scale, 100) or are_unlike_days(self.sample.time)):
                caution = Caution(
                    f"Column {column!r} was taken as days, yet times up to {longest:g} look too "
                    "short for that.",
                    "Leave time_scale out, or give it the number to divide by: "
                    f"time_scale={scale:g} if they are days.",
                )
                cautions = [*cautions, caution]
        entry = None if self.sample.entry is None else self.sample.entry / scale
        return replace(
            study,
            sample=replace(self.sample, time=self.sample.time / scale, entry=entry),
            duration_name=f"{name if in_unit(name, unit) == name else 'Time'} ({unit})"
            if unit
            else f"{self.duration_name} / {scale:g}",
            unit=unit,
            layout=self.layout._replace(duration=None, entry=None),
            facts=self.facts | {"time scale": fact},
            cautions=cautions,
        )

    def without_strata(self) -> "Study":
        """The same patients, unstratified."""
        facts = {key: value for key, value in self.facts.items() if key != "strata"}
        sample, layout = replace(self.sample, stratum=None), self.layout._replace(strata=())
        return replace(self, sample=sample, stratum_labels=[], facts=facts, layout=layout)

    def without_covariates(self) -> "Study":
        """The same patients, unadjusted."""
        facts = {key: value for key, value in self.facts.items() if key != "covariates"}
        sample = replace(self.sample, covariates=None)
        layout = self.layout._replace(formula=None, covariates={})
        return replace(self, sample=sample, covariate_names=[], facts=facts, layout=layout)

    @cached_property
    def kaplan_meier(self) -> "dict[Any, KaplanMeierFitter]":
        """Each arm's unstratified Kaplan-Meier fit."""
        from lifelines.exceptions import StatError

        from ..curves.kaplan_meier import fit_curve

        if self.has_competing:
            raise NoInformationError(
                "With competing events, one less Kaplan-Meier overstates the share who have the "
                "event. Read incidence_, or for the curves that censor them, leave competing= out."
            )
        try:
            arms = self.arms.items()
            return {label: fit_curve(arm, str(label), self.band_level) for label, arm in arms}
        except StatError as error:
            raise NoInformationError(
                Caution(
                    "There is no Kaplan-Meier curve: with delayed entry, an arm has nobody at risk "
                    "for a while.",
                    "Start the analysis at a later time.",
                )
            ) from error

    @cached_property
    def incidence(self) -> dict[Any, Incidence]:
        """Each arm's unstratified cumulative incidences."""
        return {label: Incidence.of(arm, self.band_level) for label, arm in self.arms.items()}

    def numbers_at_risk(self, times: Array, weighted: bool = False) -> dict[Any, list[int]]:
        """Each arm's patients at risk at the given times, or their sampling weights."""

        def count(arm: Sample, time: float) -> int:
            entered = True if arm.entry is None else (arm.entry < time) | (arm.entry == 0)
            counts = arm.counts if weighted else arm.repeats
            return round(np.sum(counts, where=at_or_before(time, arm.time) & entered))

        return {label: [count(arm, time) for time in times] for label, arm in self.arms.items()}


def event_counts(sample: Sample) -> str:
    """Such as "115 events", with any competing ones."""
    competing = "" if sample.competing is None else f", {sample.n_competing} competing events"
    return f"{sample.n_events} events{competing}"
