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
    now = np.array([weight * balance for weight in weights])
    later = _later(table, now)
    return LinearForm(
        np.transpose([np.vecdot(weight, table.excess) for weight in weights]),
        _covariance(now, later, _moments(table).sum(axis=1)),
        influence=lambda: _influences(sample, now, later),
    )


def gray_covariance_of_arms(sample: Sample, weights: Array) -> Array:
    """The covariance of one trial's scores for each of its arms."""
    table = cast(CompetingTable, sample.table)
    shares, moments = divide(table.sizes, table.pooled_size), _moments(table)
    covariance = np.zeros((len(shares),) * 2)
    for arm, size in enumerate(table.sizes):
        now = weights * size * ((np.arange(len(shares)) == arm)[:, None, None] - shares)
        covariance += _covariance(now, _later(table, now), moments[:, arm])[0]
    return covariance


def _later(table: CompetingTable, now: Array) -> Array:
    return np.array([table.sum_after(one * table.hazard) for one in now])


def _spared(table: CompetingTable) -> Array:
    """By arm, the patients without the event for each one who is without either kind."""
    return divide(np.maximum(table.survival - table.rise, 0), table.arms.free_after)


def _moments(table: CompetingTable) -> Array:
    """By arm, what q·q′, q·C′ and C·C′ are multiplied by."""
    arms, spared = table.arms, _spared(table)
    per_size = divide(1, table.sizes)
    of_events = table.rise * per_size
    of_competing = arms.competing * np.square(per_size * spared)
    if table.events.max() > 1:
        of_events *= _untied(table.events, table.pooled_size * arms.free_before)
    if arms.competing.max() > 1:
        of_competing *= _untied(arms.competing, arms.at_risk)
    both = of_events * (1 - spared)
    return np.array([of_events, both, both * (1 - spared) + of_competing])


def _untied(events: Array, among: Array) -> Array:
    """The hypergeometric correction for tied events."""
    return np.clip(1 - divide(events - 1, among - 1), 0, 1)


def _covariance(now: Array, later: Array, moments: Array) -> Array:
    def products(left: Array, right: Array) -> Array:
        return left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)

    cross = products(now * moments[1], later)
    squares = products(now * moments[0], now) + products(later * moments[2], later)
    return squares + cross + cross.swapaxes(1, 2)


def _influences(sample: Sample, now: Array, later: Array) -> Array:
    """Each patient's martingales of both kinds of event, weighted as in the covariance."""
    table = cast(CompetingTable, sample.table)
    arms, spared = table.arms, _spared(table)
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
