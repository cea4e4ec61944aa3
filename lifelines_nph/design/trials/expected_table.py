"""The risk table of a trial's expected data, whose rows are in a known order and need no sort."""

from dataclasses import replace

import numpy as np

from ...samples.arrays import Array
from ...samples.risk_table import RiskTable
from ...samples.sample import Sample


def with_counts(expected: Sample, count: Array) -> Sample:
    """What `TrialModel.expected_sample` gave, under a batch of other counts."""
    batch, n_bins = replace(expected, count=count), int(expected.event[0].argmin())
    times = expected.time[0, : 2 * n_bins + 1]
    middles, edges = times[:n_bins], times[n_bins:]
    if expected.covariates is not None or ((middles <= edges[:-1]) | (middles >= edges[1:])).any():
        return batch  # subgroups share their risk sets, or bins are so narrow that they tie
    cells = count.reshape(len(count), -1, 2, len(times))
    events = cells[..., :n_bins]
    at_risk = (events + cells[..., n_bins + 1 :])[..., ::-1].cumsum(axis=-1)[..., ::-1]
    n_strata = cells.shape[1]
    stratum = None if expected.stratum is None else np.arange(n_strata).repeat(n_bins)[None]
    rows = len(count), -1
    vars(batch)["table"] = RiskTable(
        np.tile(middles, (1, n_strata)),
        (at_risk[:, :, 0] + at_risk[:, :, 1]).reshape(rows),
        (events[:, :, 0] + events[:, :, 1]).reshape(rows),
        at_risk[:, :, 1].reshape(rows),
        events[:, :, 1].reshape(rows),
        stratum,
    )
    return batch
