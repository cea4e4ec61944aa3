"""The quantities of a study table: their values, their headings and the notes on their methods."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from typing import Any, cast

import numpy as np

from ..core.analysis import at_level, fitted_to, method_for
from ..core.method import Method
from ..cox.model import CoxModel
from ..cox.ratios import cox_ratio, pairs_with_control, related_samples
from ..curves.kaplan_meier import fit_curve
from ..curves.summaries import quantile, rate
from ..estimation.rmst import RMST
from ..estimation.time_lost import TimeLost
from ..reporting.text import percent
from ..samples.arrays import Array, changes
from ..samples.sample import Sample
from ..tables.columns import listing
from ..tables.study import Study
from ..utils.aliases import Label, Ties
from ..utils.cautions import Caution

COUNTS = ("patients", "events", "competing events", "censored")
SHARES = ("rate at", "incidence at", "competing incidence at")

MEAN = "restricted mean"

_QUANTILES = {"25%": 0.25, "median": 0.5, "75%": 0.75}
_STILL_FOLLOWED = 0.1  # of each arm, at the time for which incidences are given by default


def times_shown(study: Study, times: Sequence[float]) -> list[float]:
    """The times given. Incidences have no percentiles beside them, so they always get one."""
    if times or not study.has_competing:
        return list(times)
    latest = min(
        np.quantile(arm.time, 1 - _STILL_FOLLOWED, weights=arm.repeats, method="inverted_cdf")
        for arm in study.arms.values()
    )
    return [float(Context(2, ROUND_DOWN).create_decimal(f"{latest:.13g}"))]


def arm_rows(study: Study, label: Label, arm: Sample, times: Sequence[float]) -> dict[str, Any]:
    """Each of one arm's quantities, as an estimate with its limits."""
    counts = {"patients": arm.n_patients, "events": arm.n_events}
    if study.has_competing:
        counts["competing events"] = arm.n_competing
    counts["censored"] = arm.n_patients - arm.n_events - arm.n_competing
    rows: dict[str, Any] = {name: [count, np.nan, np.nan] for name, count in counts.items()}
    follow_up = quantile(fit_curve(_time_followed(arm), "follow-up", study.band_level), 0.5)
    if study.has_competing:
        for time in times:
            names = f"incidence at {time:g}", f"competing incidence at {time:g}"
            rows |= zip(names, study.incidence[label].at(time), strict=True)
        return rows | {"follow-up": follow_up}
    curve = study.kaplan_meier[label]
    rows |= {name: quantile(curve, share) for name, share in _QUANTILES.items()}
    return rows | {"follow-up": follow_up} | {f"rate at {t:g}": rate(curve, t) for t in times}


def _reason_labels(study: Study) -> dict[int, str]:
    """By code, in the order shown."""
    labels = cast(dict[Any, list[Any]], study.subgroup_labels)[study.reason_col]
    order = study.display.levels.get(study.reason_col) or range(len(labels))
    return {code: str(labels[code]) for code in order} | {-1: "not stated"}


def _reason_counts(study: Study, sample: Sample) -> dict[str, dict[str, float]]:
    """By kind of outcome, the patients with each reason. One's last row has theirs."""
    if sample.patient is not None:
        sample = sample.patients(np.roll(changes(sample.patient[0]), -1))
    place = list(study.subgroup_labels or ()).index(study.reason_col)
    codes = cast(Array, sample.subgroups)[place]
    kinds = {"events": sample.event, "competing events": sample.ended & ~sample.event}
    return {
        kind: {
            label: sample.repeats[marks & (codes == code)].sum()
            for code, label in _reason_labels(study).items()
        }
        for kind, marks in (kinds | {"censored": ~sample.ended}).items()
    }


def reasons_seen(study: Study) -> dict[str, list[str]]:
    """By kind of outcome, the reasons that some patient has."""
    if study.reason_col is None:
        return {}
    counts = _reason_counts(study, study.sample)
    return {kind: [label for label, n in own.items() if n] for kind, own in counts.items()}


def reason_rows(study: Study, arm: Sample) -> dict[str, Any]:
    """One arm's count of each of those."""
    seen = reasons_seen(study)
    counts = _reason_counts(study, arm) if seen else {}
    return {f"{kind}: {x}": [counts[kind][x], np.nan, np.nan] for kind in seen for x in seen[kind]}


def reason_cautions(study: Study) -> list[Caution]:
    """Warn of a reason that events and censorings share, as when a cut has left it behind."""
    seen = reasons_seen(study)
    both = [x for x in seen.get("events", ()) if x in seen["censored"] and x != "not stated"]
    if not both:
        return []
    fact = (
        f"Some patients with {listing(both)} as their reason have an event, and some are censored."
    )
    return [Caution(fact, f"Check column {study.reason_col!r}, above all after a cut.")]


def _mean(study: Study, tau: float) -> RMST | TimeLost:
    return (TimeLost if study.has_competing else RMST)(tau)


def is_table_mean(method: Method, study: Study) -> bool:
    """Whether a method compares the means that `mean_rows` gives."""
    own = method_for(_mean(study, 1), study.has_competing)
    return method.estimand == own.estimand and not getattr(method, "start", 0)


def mean_rows(study: Study, tau: float | None) -> dict[Label, dict[str, Any]]:
    """Each arm's RMST or time lost, which like its percentiles is that of its plain curve."""
    if tau is None:
        return {label: {} for label in study.labels}
    estimator, found = _mean(study, tau), dict[Label, Any]()
    for pair in pairs_with_control(study.without_covariates().without_strata()).values():
        arms = fitted_to(pair, at_level(estimator, study.band_level), decides=False).arms_
        found |= zip(pair.labels, arms.drop(columns="se").to_numpy().tolist(), strict=True)
    return {label: {MEAN: values} for label, values in found.items()}


def ratio_name(study: Study) -> str:
    """The quantity that is the ratio of the event."""
    return "Fine-Gray HR, event" if study.has_competing else "hazard ratio"


def ratio_rows(pair: Study, ties: Ties) -> dict[str, Any]:
    """The hazard ratios of one arm against control."""
    samples = {ratio_name(pair): pair.sample} | related_samples(pair.sample)
    return {name: cox_ratio(CoxModel(one, ties), pair.band_level) for name, one in samples.items()}


def row_names(
    study: Study, times: Sequence[float], tau: float | None, test_p: str, has_units: bool
) -> dict[str, str]:
    """The heading of each quantity that a table may have, in their order."""
    unit = f", {study.unit}" if has_units and study.unit else ""
    when = study.time.bare if has_units else "{:g}".format
    limits = f"({percent(study.band_level)} CI)"
    shares = zip(SHARES, ("Event-free at", "Event by", "Competing event by"), strict=True)
    counts, reasons = {}, reasons_seen(study)
    for kind in COUNTS:
        counts[kind] = f"{kind.capitalize()}, n (%)"
        for label in reasons.get(kind, ()):
            word = kind.capitalize().removesuffix("s")
            text = label if label.startswith(word) else f"{word}: {label}"
            counts[f"{kind}: {label}"] = f"  {text}"
    mean = "Time lost" if study.has_competing else "RMST"
    return {
        **counts,
        "patients": "Patients",
        "25%": f"25th percentile{unit} {limits}",
        "median": f"Median{unit} {limits}",
        "75%": f"75th percentile{unit} {limits}",
        **{f"{key} {t:g}": f"{name} {when(t)}, % {limits}" for key, name in shares for t in times},
        MEAN: f"{mean} up to {when(tau or 0)} {limits}",
        "follow-up": f"Median follow-up{unit} {limits}",
        "hazard ratio": f"Hazard ratio {limits}",
        "Fine-Gray HR, event": f"Fine-Gray HR, event {limits}",
        "p": test_p,
        "adjusted p": f"{test_p}, adjusted",
        **{name: f"{name} {limits}" for name in related_samples(study.sample)},
    }


def method_notes(study: Study, ties: Ties) -> list[str]:
    """The footnotes on the arms' estimates, and on their comparison."""
    unit = f"Times are in {study.unit}. " if study.unit else ""
    rule = f"from a Cox model with {ties.capitalize()}'s rule for ties"
    compared = f"and p-values compare each arm with {study.control_name} on those two arms alone."
    if not study.has_competing:
        return [
            f"{unit}Percentiles and rates are "
            "unstratified Kaplan-Meier estimates with log-log limits, by SAS's rules: a percentile "
            "at which the curve is flat is the middle of that step, and its limits are Brookmeyer "
            "and Crowley's. Follow-up is by the reverse Kaplan-Meier method. NE: not estimable, as "
            "when a median is not reached.",
            f"Hazard ratios, {rule}, {compared}",
        ]
    return [
        f"{unit}A competing event is one that makes the event impossible. The shares who have had "
        "each kind by a time are cumulative incidences: unstratified Aalen-Johansen estimates with "
        "log-log limits. Follow-up is by the reverse Kaplan-Meier method. NE: not estimable.",
        "A Fine-Gray hazard ratio (HR) below 1 means a lower cumulative incidence. A "
        "cause-specific one compares the rates among those who have had neither kind of event. The "
        f"p-value is for the incidence of the event. Hazard ratios, {rule}, {compared}",
    ]


def _time_followed(arm: Sample) -> Sample:
    """Each patient's time from entry to the last row, with censoring as the event."""
    entry = np.zeros(arm.time.shape) if arm.entry is None else arm.entry
    if arm.patient is not None:
        is_first = changes(arm.patient[0])
        entry, arm = entry[:, is_first], arm.patients(np.roll(is_first, -1))
    outcome = {"time": arm.time - entry, "event": ~arm.ended}
    return replace(arm, **outcome, competing=None, entry=None, patient=None)
