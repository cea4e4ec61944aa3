"""Weighted scores of cumulative incidence, with Gray's (1988) covariance.

An event at t in one arm moves a score at once, by q/h, and again at every later time, through the
arm's estimated incidence. A competing event moves it only later. C(t) sums that later part.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..samples.arrays import Array, divide
from ..samples.competing_table import CompetingTable
from ..samples.sample import Sample
from .form import LinearForm
from .influence import patient_sums


def gray_scores(sample: Sample, weights: Sequence[Array]) -> LinearForm:
    """The treatment arm's score for each set of weights, of two arms."""
    table = cast(CompetingTable, sample.table)
    balance = divide(table.sizes[0] * table.sizes[1], table.pooled_size)
    now = np.empty((len(weights), *balance.shape))
    for weight, row in zip(weights, now, strict=True):
        np.multiply(weight, balance, out=row)
    later = _later(table, now)
    return LinearForm(
        np.transpose([np.vecdot(weight, table.excess) for weight in weights]),
        _covariance(now, later, table.moments),
        influence=lambda: _influences(sample, now, later),
    )


def gray_covariance_of_arms(sample: Sample, weights: Array) -> Array:
    """The covariance of one trial's scores for each of its arms."""
    table = cast(CompetingTable, sample.table)
    shares = divide(table.sizes, table.pooled_size)
    covariance = np.zeros((len(shares),) * 2)
    for arm, size in enumerate(table.sizes):
        now = weights * size * ((np.arange(len(shares)) == arm)[:, None, None] - shares)
        covariance += _covariance(now, _later(table, now), table.moments_of(arm))[0]
    return covariance


def _later(table: CompetingTable, now: Array) -> Array:
    return table.sum_after(now * table.hazard)


def _covariance(now: Array, later: Array, moments: Sequence[Array]) -> Array:
    covariance = np.empty((now.shape[1], len(now), len(now)))
    with_now, with_later, part = np.empty((3, *now.shape[1:]))
    for place, (at_once, afterwards) in enumerate(zip(now, later, strict=True)):
        for total, first, second in (with_now, *moments[:2]), (with_later, *moments[1:]):
            np.multiply(first, at_once, out=total)
            total += np.multiply(second, afterwards, out=part)
        upto = slice(place + 1)
        row = np.vecdot(now[upto], with_now) + np.vecdot(later[upto], with_later)
        covariance[:, place, upto] = covariance[:, upto, place] = row.T
    return covariance


def _influences(sample: Sample, now: Array, later: Array) -> Array:
    """Each patient's martingales of both kinds of event, weighted as in the covariance."""
    table = cast(CompetingTable, sample.table)
    arms, spared = table.arms, table.spared(slice(None))
    signed = np.array([-1, 1])[:, None, None] * divide(1, table.sizes)
    hazard = divide(table.rise, arms.free_before)  # of the event, in arms of one incidence
    other_hazard = divide(arms.competing, arms.at_risk)
    influences = []
    for at_once, afterwards in zip(now, later, strict=True):
        competing = -signed * afterwards * spared
        event = signed * (at_once + afterwards) + competing
        at_risk = event * hazard + competing * other_hazard
        influences.append(patient_sums(sample, event, at_risk, competing))
    return np.array(influences)
