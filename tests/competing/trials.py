"""Data with competing events. Status 1 is the event, and 2 competes."""

import json

import numpy as np
import pandas as pd
import pytest
from sksurv.datasets import load_cgvhd

from ..datasets import COLUMNS, SHARED, needs_shared

# From R's cmprsk 2.2-12 (cuminc, crr) and survival 3.8 (survfit), at one year.
CGVHD = {
    "tau": 1,
    "gray_chi2": 2.01924513967,
    "gray_chi2_rho1": 1.607867564124,
    "gray_chi2_stratified": 1.169921587602,
    "gray_chi2_by_stratum": 5.343431890897,
    "fine_gray": {"coef": 0.2997818185, "se": 0.2118220862},
    "fine_gray_adjusted": {"coef": 0.3136658063, "se": 0.2134785486},
    "arms": {
        "incidence": [0.8, 0.9183673469],
        "se": [0.0565685425, 0.0391148917],
        "time_lost": [0.4513, 0.4967959184],
        "se_time_lost": [0.0360041359, 0.0342310665],
    },
    "weighted_arms": {
        "incidence": [0.7986577181, 0.9178082192],
        "se": [0.0587695893, 0.0404718565],
        "time_lost": [0.4576577181, 0.4945547945],
        "se_time_lost": [0.0366762738, 0.0378509897],
    },
    "z": [1.4210014566, 1.2677488226, 1.2680171782, 1.1661120783],
    "correlation": [[1, 0.8626172086, 0.9157911267, 0.9351415428]],
    "maxcombo_p": 0.2807,
}
each_case = pytest.mark.parametrize("case", ["cgvhd", pytest.param("mgus2", marks=needs_shared)])


def cgvhd():
    features, outcome = load_cgvhd()
    columns = {"time": outcome["ftime"], "event": np.minimum(outcome["status"], 2)}
    columns |= {"arm": 1 * (features["tx"] == "PB"), "stratum": features["dx"]}
    return pd.DataFrame(columns).assign(x=features["age"], w=np.resize([1, 1.5, 2], 100))


def with_reference(case):
    if case == "cgvhd":
        return cgvhd(), CGVHD
    frame = pd.read_csv(SHARED / "files" / "mgus2.csv").rename(columns={"status": "event"})
    return frame, json.loads((SHARED / "reference" / "competing.json").read_text())[case]


def trial(event_ratio=1.0, other_ratio=1.0, n=400, seed=0, dropout=0.0):
    """Constant cause-specific hazards, with those ratios on "Drug"."""
    rng = np.random.default_rng(seed)
    on_drug = np.arange(n) % 2
    event, other = (rng.exponential(20 / ratio**on_drug) for ratio in (event_ratio, other_ratio))
    end = rng.uniform(18, 36, n) * (1 - dropout * on_drug * rng.random(n))
    times = np.array([end, event, other])
    frame = pd.DataFrame({"time": times.min(axis=0), "event": times.argmin(axis=0)})
    frame["arm"] = np.where(on_drug, "Drug", "Placebo")
    return frame.assign(x=rng.normal(size=n), site=rng.integers(0, 2, n))


def fit(analysis, frame, **options):
    control = {"control": "Placebo"} if "Placebo" in {*frame["arm"]} else {}
    return analysis.fit(frame, *COLUMNS, **{"competing": 2} | control | options)
