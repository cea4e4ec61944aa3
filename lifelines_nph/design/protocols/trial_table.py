"""One simulated trial of a protocol, laid out as its real data would be."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...samples.arrays import Array
from ..simulations.simulated_looks import seen_at
from .protocol_run import ProtocolRun

if TYPE_CHECKING:
    from .protocol import Protocol

OWN_COLUMNS = "duration", "event", "arm", "enrolled", "patient"


def trial_table(
    protocol: "Protocol", run: ProtocolRun, seed: int, index: int, date: float | None = None
) -> pd.DataFrame:
    """A row for each patient and endpoint, as seen at any date."""
    batch, place = divmod(index, run.batch_size)
    enrolled, samples = run.model.draw(run.numbers(seed, [batch]))
    start, arm = enrolled.date[[place]], _arm_labels(protocol)[enrolled.treated[place].astype(int)]
    has_enrolled, parts = start[0] <= (np.inf if date is None else date), []
    for name, trial in protocol.endpoints.items():
        one = samples[name].trial(place)
        one = one if date is None else seen_at(one, start, np.array([date]))
        columns = {"duration": one.time[0], "event": one.event[0].astype(int), "arm": arm}
        part = pd.DataFrame(columns | {"enrolled": start[0], protocol.endpoint_col: name})
        if trial.subgroups:
            codes = 0 * part.index if enrolled.subgroup is None else enrolled.subgroup[place]
            part[protocol.subgroup_col] = pd.Categorical.from_codes(codes, list(trial.subgroups))
        parts.append(part.assign(patient=part.index + 1)[has_enrolled])
    return pd.concat(parts, ignore_index=True)


def _arm_labels(protocol: "Protocol") -> Array:
    """Those of control and treatment, by which the graph finds the arm that it names."""
    (treatment,) = {one.treatment for one in protocol.graph.hypotheses.values()} - {None} or {1}
    if isinstance(treatment, str):
        control = "reference" if treatment.lower() == "control" else "control"
        return np.array([control, treatment], dtype=object)
    return pd.Series(
        [not treatment if isinstance(treatment, bool) else int(treatment == 0), treatment]
    ).to_numpy()
