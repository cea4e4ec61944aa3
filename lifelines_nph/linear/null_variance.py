"""Variances when both arms have the pooled hazard, which hold up when an arm has few events."""

from dataclasses import replace

import numpy as np

from ..samples.arrays import Array, divide
from ..samples.risk_table import RiskTable
from ..samples.sample import Sample


def _squared_weights(sample: Sample) -> list[Array]:
    """By arm, the sum of the squared weights at risk."""
    if sample.weight is None:
        return [sample.table.arm(treated)[0] for treated in (False, True)]
    arms = ~sample.treated, sample.treated
    return [np.maximum(sample.risk_sets.totals(arm * sample.weight**2)[0], 0) for arm in arms]


def excess_variance(sample: Sample) -> Array:
    """The variance of each row's excess of events; hypergeometric if all the weights are 1."""
    table, (control, treated) = sample.table, _squared_weights(sample)
    share, hazard, squared = table.share_treated, table.hazard, table.at_risk**2
    sum_of_squares = treated * (1 - share) ** 2 + control * share**2
    finite_sample = divide(squared * table.both_at_risk, squared - control - treated)
    return hazard * (1 - hazard) * sum_of_squares * finite_sample


def log_survival_variance(sample: Sample) -> Array:
    """Each row's part of the variance of the difference between the arms' log survival."""
    table = sample.table
    arms = zip(_squared_weights(sample), (False, True), strict=True)
    precision = sum(divide(squares, table.arm(treated)[0] ** 2) for squares, treated in arms)
    return divide(table.events, table.at_risk - table.events) * precision


def pooled(table: RiskTable) -> RiskTable:
    """The table of two equal arms that each have the pooled curve."""
    return replace(
        table.whole,
        at_risk_treated=table.at_risk / 2,
        events_treated=table.events / 2,
        control=None,
    )
