"""Publishing a trial's curves, and rebuilding the trial from them."""

import itertools
import warnings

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


def publish_falls(arm, reach=1.0):
    """The same without the level points, as a reader of the rounded curve would take it down."""
    times, survival, *table = publish(arm, reach)
    is_seen = np.diff(survival, prepend=2) < 0
    is_seen[-1] = True
    return times[is_seen], survival[is_seen], *table


def rare_event_trial(seed, n, n_events):
    """Arms of `n` with about `n_events` in all; the seed picks the censoring, and whole days."""
    rng = np.random.default_rng(seed)
    arm = np.repeat([0, 1], n)
    censoring = [
        rng.uniform(12, 36, 2 * n),
        rng.uniform(0, 48, 2 * n),
        np.minimum(rng.exponential(90, 2 * n), 30),
    ][seed % 3]
    time = rng.exponential(1.7 * n * 24 / n_events, 2 * n) / np.where(arm, 0.7, 1)
    if seed % 2:
        time, censoring = np.ceil(30 * time), np.ceil(30 * censoring)
    event = (time <= censoring).astype(int)
    return pd.DataFrame({"time": np.minimum(time, censoring), "event": event, "arm": arm})


def log_hazard_ratio_error(frame, reach=1.0, publish=publish, with_total=False):
    """The error of the rebuilt trial's Cox estimate, given that its numbers at risk are exact."""
    arms = []
    for label, arm in frame.groupby("arm"):
        *_, table_times, at_risk = published = publish(arm, reach)
        total = int(arm["event"].sum()) if with_total else None
        rebuilt = nph.reconstruct(*published, total_events=total)
        assert [(rebuilt["duration"] >= time).sum() for time in table_times] == at_risk
        arms.append(rebuilt.rename(columns={"duration": "time"}).assign(arm=label))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Too few events")
        true, ours = (
            nph.WeightedCoxHR("logrank").fit(data, "time", "event", "arm").hazard_ratio_
            for data in (frame, pd.concat(arms))
        )
    return abs(np.log(ours / true))


def rare_event_study():
    """Print the errors in large trials with few events, for each way of publishing them."""
    sizes = itertools.product((500, 1000, 1500, 3000, 5000), (20, 50, 200), range(4))
    trials = [rare_event_trial(1000 + seed, *size[:2]) for seed, size in enumerate(sizes)]
    for name, options in {
        "every foot": {},
        "visible falls": {"publish": publish_falls},
        "visible falls and total_events": {"publish": publish_falls, "with_total": True},
    }.items():
        errors, unwarned = [], []
        for trial in trials:
            with warnings.catch_warnings(record=True, action="always") as caught:
                errors.append(log_hazard_ratio_error(trial, **options))
            if not any("total_events" in str(warning.message) for warning in caught):
                unwarned.append(errors[-1])
        print(
            f"log HR error, {len(errors)} large trials, {name}: median {np.median(errors):.4f}, "
            f"worst {max(errors):.4f}; {len(unwarned)} unwarned, worst {max(unwarned):.4f}"
        )


if __name__ == "__main__":
    rare_event_study()
