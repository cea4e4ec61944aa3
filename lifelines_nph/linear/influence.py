"""Influence values, in time and memory that are linear in the patients."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..samples.arrays import Array, changes, divide, group_sums, running_sums, take
from ..samples.kept_at_risk import KeptRiskSets
from ..samples.sample import Sample


def patient_sums(
    sample: Sample,
    at_event: Array,
    at_risk: Array,
    at_competing: Array | None = None,
    *,
    strata_apart: bool = False,
) -> Array:
    """Each patient's `at_event` at their event, less `at_risk` summed over their time at risk.

    All are shaped ``(arms, trials, rows)``, control first, and the result ``(trials, patients)``.
    It is not multiplied by the patients' counts or weights. `strata_apart` is slower, but keeps
    the digits where the strata's values differ by orders of magnitude.
    """
    first, past = sample.risk_sets.spans
    n_slots, jumps = at_risk.shape[-1] + 1, [at_event]
    status = sample.event.view(np.uint8)
    if at_competing is not None:
        jumps.append(at_competing)
        status = status + cast(Array, sample.competing).view(np.uint8) * np.uint8(2)
    # What a patient gets, by trial, status, arm and the row past their last.
    by_end = np.zeros((at_risk.shape[1], 1 + len(jumps), 2, n_slots))
    if strata_apart and (stratum := sample.risk_sets.stratum) is not None:
        opens = changes(stratum)
        by_end[:, 0, :, 1:] = running_sums(-at_risk, opens).swapaxes(0, 1)
        # The slot before a stratum's first row holds the last one's sum, so slot 0 stands in.
        slots = np.pad(np.where(opens, 0, np.arange(n_slots - 1)), [(0, 0), (0, 1)])
        first, past = take(slots, first) * (past > first), past * (past > first)
    else:
        np.cumsum(-at_risk.swapaxes(0, 1), axis=-1, out=by_end[:, 0, :, 1:])
    for place, jump in enumerate(jumps, start=1):
        np.add(by_end[:, 0, :, 1:], jump.swapaxes(0, 1), out=by_end[:, place, :, 1:])
    by_end = by_end.reshape(len(by_end), -1)
    sums = take(by_end, (status * np.uint8(2) + sample.treated) * np.int32(n_slots) + past)
    if first.size > 1:
        sums -= take(by_end, sample.treated * np.int32(n_slots) + first)
    if isinstance(sample.risk_sets, KeptRiskSets):
        sums -= sample.risk_sets.sums_while_kept(at_risk, sample.treated)
    return sums


def score_influences(sample: Sample, weights: Sequence[Array]) -> Array:
    """For each weighting, Σ w·(Z − Y₁/Y)·M of each patient, with M the martingale's step."""
    table = sample.table
    centred = np.array([-table.share_treated, 1 - table.share_treated]) * (table.events > 0)
    terms = (weight * centred for weight in weights)
    return np.array([patient_sums(sample, term, term * table.hazard) for term in terms])


def curve_influences(sample: Sample, gradient: Array) -> Array:
    """For each arm, −Σ A·M/(Y − d) of its patients, where A is the arm's `gradient`.

    That is the derivative of the statistic with respect to the log of each row's factor in the
    Kaplan-Meier product. For a restricted mean, it is the area under the curve from that row on.
    """
    at_risk, events = np.swapaxes([sample.table.arm(treated) for treated in (False, True)], 0, 1)
    term = -divide(gradient, at_risk - events) * (events > 0)
    sums = patient_sums(sample, term, term * divide(events, at_risk))
    return np.array([sums * ~sample.treated, sums * sample.treated])


def independent_parts(sample: Sample, influences: Array) -> Array:
    """Terms whose products add up to a covariance: one for each cluster, or else for each row."""
    if sample.cluster is None:  # counts are then of independent patients
        return influences * np.sqrt(sample.counts)
    n_clusters = int(sample.cluster.max()) + 1
    return np.array([group_sums(x * sample.counts, sample.cluster, n_clusters) for x in influences])


def robust_covariance(sample: Sample, influences: Array) -> Array:
    """The sum over clusters of the outer products of their weighted influences, by trial."""
    is_single = sample.cluster is not None and np.bincount(sample.cluster[0]).max() == 1
    totals = influences * sample.counts if is_single else independent_parts(sample, influences)
    return totals.transpose(1, 0, 2) @ totals.transpose(1, 2, 0)
