"""The data that the tests share, and the values expected of them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import datasets as lifelines_data
from sksurv import datasets as sksurv_data

SHARED = Path(__file__).resolve().parents[2] / "shared"
FILES = Path(__file__).with_name("files")  # made up; most hold the patients of base.csv
COLUMNS = ("time", "event", "arm")
NO_SHARED = "needs the reference data in ../shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=NO_SHARED)
# For tests of values on data that are borderline, or whose hazards reverse.
as_published = pytest.mark.filterwarnings("ignore:The decision rests", "ignore:There are signs")
small_sample = pytest.mark.filterwarnings("ignore:Too few events")


def _sksurv(load):
    features, outcome = load()
    event, time = outcome.dtype.names
    return features.assign(time=outcome[time], event=outcome[event])


def _renamed(frame, time, event):
    return frame.rename(columns={time: "time", event: "event"})


def _veterans():
    return _sksurv(sksurv_data.load_veterans_lung_cancer)


# name: (table, who is treated, stratum column)
PACKAGED = {
    "gbsg2": (lambda: _sksurv(sksurv_data.load_gbsg2), "horTh == 'yes'", "tgrade"),
    "leukemia": (lambda: _renamed(lifelines_data.load_leukemia(), "t", "status"), "Rx == 0", None),
    "rossi": (lambda: _renamed(lifelines_data.load_rossi(), "week", "arrest"), "fin == 1", "wexp"),
    "veteran_age": (_veterans, "Age_in_years >= 65", None),
    "veteran_prior": (_veterans, "Prior_therapy == 'yes'", "Celltype"),
    "veteran_treatment": (_veterans, "Treatment == 'test'", "Celltype"),
    "waltons": (
        lambda: _renamed(lifelines_data.load_waltons(), "T", "E"),
        "group == 'miR-137'",
        None,
    ),
    "whas500": (lambda: _sksurv(sksurv_data.load_whas500), "afb == '1'", "gender"),
}
TRIALS = sorted(path.stem for path in (SHARED / "reference" / "trials").glob("*.csv"))
CASES = [*PACKAGED, *(TRIALS or [pytest.param("trials", marks=needs_shared)])]


@cache
def _load(name):
    if name in PACKAGED:
        read, treated, stratum = PACKAGED[name]
        frame = read()
        frame["arm"] = frame.eval(treated).astype(int)
        return frame.assign(stratum=frame[stratum]) if stratum else frame
    frame = pd.read_csv(SHARED / "reference" / "trials" / f"{name}.csv")
    return frame.assign(arm=(frame["arm"] != expected(name)["control"]).astype(int))


def load(name):
    """A comparison with columns time, event and arm, where arm 1 is treated."""
    return _load(name).copy()


@cache
def expected(name):
    """A comparison's reference values, under keys such as ``z/FH(0,1)``."""
    if name in PACKAGED:
        path = Path(__file__).with_name("expected_values.txt")
        table = pd.read_csv(path, sep=r"\s+", comment="#", index_col=0, na_values="-")
        return table[name].dropna().to_dict()
    values = json.loads((SHARED / "reference" / "trials.json").read_text())[name]
    return pd.json_normalize(values, sep="/").iloc[0].to_dict()


def two_arms(control=(1, 3, 5, 7), treated=(2, 6, 8, 9), **columns):
    """A small table; by default every time is an event."""
    arm = ["A"] * len(control) + ["B"] * len(treated)
    return pd.DataFrame({"time": [*control, *treated], "event": 1, "arm": arm, **columns})


def random_trial(seed, n=80, tied=True):
    """A trial with every optional column."""
    rng = np.random.default_rng(seed)
    arm, age = np.arange(n) % 2, rng.normal(size=n)
    time = rng.exponential(10 * np.exp(0.3 * arm - 0.4 * age))
    time = np.ceil(time) if tied else time
    entry = np.where(rng.random(n) < 0.3, np.floor(time * rng.random(n)), 0)
    return pd.DataFrame(
        {
            "time": time,
            "event": (rng.random(n) < 0.8).astype(int),
            "arm": arm,
            "stratum": rng.permutation(n) % 2,
            "count": rng.integers(1, 4, n),
            "entry": entry,
            "age": age,
            "smoker": rng.integers(0, 2, n),
        }
    )


def repeated(frame):
    """The table with each row repeated `count` times."""
    return frame.loc[frame.index.repeat(frame["count"])].reset_index(drop=True)


def weighted_rossi():
    """The Rossi data with made-up counts, sampling weights, entry times and clusters."""
    df = lifelines_data.load_rossi()
    row = np.arange(len(df))
    return df.assign(
        count=1 + row % 3,
        weight=0.5 + (row % 7) / 4 + df["prio"] / 10,
        entry=np.minimum(row % 4 * 5, df["week"] - 1),
        site=row // 4,
    )


def churn():
    """Customers of whom nobody on a two-year contract leaves in the first year."""
    row = np.arange(600)
    contract = np.array(["monthly", "one year", "two years"])[row % 3]
    arm = (row % 7 < 2 + row % 3).astype(int)
    wait = -10 * np.log((row * 37 % 601 + 0.5) / 601) * (1 + 0.4 * arm) * (1 + row % 3)
    time = np.ceil(wait + 12 * (contract == "two years"))
    return pd.DataFrame(
        {"time": np.minimum(time, 36), "event": time <= 36, "arm": arm, "contract": contract}
    ).assign(bill=row * 13 % 17)
