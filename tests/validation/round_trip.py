"""Publishing a trial's curves, and rebuilding the trial from them."""

import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter

import lifelines_nph as nph


def publish(arm, reach=1.0):
    """The feet of the steps and the curve's end, to three decimals, and eight numbers at risk."""
    curve = KaplanMeierFitter().fit(arm["time"], arm["event"]).survival_function_.iloc[:, 0]
    curve = curve[curve.index.isin([0, arm["time"].max(), *arm.loc[arm["event"] == 1, "time"]])]
    table_times = np.linspace(0, reach * arm["time"].max(), 8)
    at_risk = [(arm["time"] >= time).sum() for time in table_times]
    return curve.index.to_numpy(), curve.round(3).to_numpy(), table_times, at_risk


def log_hazard_ratio_error(frame, reach=1.0):
    """The error of the rebuilt trial's Cox estimate, given that its numbers at risk are exact."""
    arms = []
    for label, arm in frame.groupby("arm"):
        *_, table_times, at_risk = published = publish(arm, reach)
        rebuilt = nph.reconstruct(*published)
        assert [(rebuilt["duration"] >= time).sum() for time in table_times] == at_risk
        arms.append(rebuilt.rename(columns={"duration": "time"}).assign(arm=label))
    true, ours = (
        nph.WeightedCoxHR("logrank").fit(data, "time", "event", "arm").hazard_ratio_
        for data in (frame, pd.concat(arms))
    )
    return abs(np.log(ours / true))
