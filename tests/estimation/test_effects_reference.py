"""Window means, average hazards, ratios over time, bands and tables, against R and SAS."""

import json

import numpy as np
import pandas as pd
import pytest
from sksurv import datasets as sksurv_data

import lifelines_nph as nph

from ..datasets import COLUMNS, SHARED, load, needs_shared
from ..methods import fitted

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")]
REFERENCE = json.loads((SHARED / "reference/effects.json").read_text()) if SHARED.is_dir() else {}
DATA = {
    "veterans": "veteran_treatment",
    "gbsg2": "gbsg2",
    "Checkmate057_1A.csv": "Checkmate057_1A",
    "ex6_crossing.csv": "ex6_crossing",
}
ARMS = {"control": 0, "treatment": 1}


class Case:
    def __init__(self, reference, frame):
        self.reference, self.settings = reference, reference["settings"]
        self.frame = frame.assign(row_mod_3=np.arange(len(frame)) % 3)

    def holds(self, key, ours, part=None):
        """Compare `ours` with the whole of an entry, however it is nested."""
        entry = self.reference[key] if key else self.reference
        expected = entry["values"] if part is None else entry["values"][part]
        self._compare(ours, expected, entry["tolerance"])

    def _compare(self, ours, expected, tolerance):
        if isinstance(expected, dict):
            for name, values in expected.items():
                self._compare(ours[name], values, tolerance)
        elif np.asarray(expected).dtype.kind == "U":
            assert list(map(str, ours)) == expected
        else:
            ours, expected = np.array(ours, float), np.array(expected, float)
            np.testing.assert_allclose(ours, expected, tolerance["rel"], tolerance["abs"])


@pytest.fixture(params=DATA)
def case(request):
    return Case(REFERENCE[request.param], load(DATA[request.param]))


def contrast_values(result):
    values = {}
    for arm, place in ARMS.items():
        values[arm], values[f"se_{arm}"] = result.arms_.iloc[place, :2]
    for name, row in result.summary.iterrows():
        values[name] = dict(zip(["estimate", "lower", "upper", "z", "p"], row, strict=False))
    values["difference"]["se"] = values["difference"]["estimate"] / values["difference"]["z"]
    values["ratio"]["se_log"] = np.log(values["ratio"]["estimate"]) / values["ratio"]["z"]
    return values


def test_window_mean_and_average_hazard(case):
    start, end = case.settings["window"]
    window = contrast_values(fitted(nph.RMST(end, start=start), case.frame))
    case.holds("wmst", window)
    case.holds("wmst_ratio", window["ratio"])
    average = fitted(nph.AverageHazard(case.settings["tau"]), case.frame)
    case.holds("average_hazard", contrast_values(average))


def test_schemper(case):
    for ties in ("breslow", "efron"):
        result = fitted(nph.WeightedCoxHR("schemper", ties=ties), case.frame)
        case.holds(f"schemper_{ties}", result.summary["coef"].item(), "log_hr")
        case.holds(f"schemper_{ties}", result.summary["se(coef)"].item(), "se_robust")
    case.holds("concordance_efron", result.concordance_.set_axis(["estimate", "lower", "upper"]))


def constancy(curve):
    return {"chi2": curve.test_statistic, "df": curve.degrees_of_freedom, "p": curve.p_value}


def test_hazard_ratio_over_time(case):
    periods = fitted(nph.HazardRatioCurve(case.settings["cuts"]), case.frame)
    table = periods.summary.rename(columns={"coef": "log_hr", "se(coef)": "se"})
    case.holds("piecewise_hr", dict(table) | {"constancy": constancy(periods)})
    smooth = fitted(nph.HazardRatioCurve(), case.frame)
    log_hr, _, upper = np.log(smooth.hazard_ratio_at(case.settings["spline_times"]).to_numpy().T)
    ours = {"log_hr": log_hr, "se": (upper - log_hr) / 1.959963984540054, "knots": smooth.knots_}
    case.holds("smooth_hr", ours | {"constancy": constancy(smooth)})


def test_band(case):
    result = fitted(nph.SurvivalDifference(), case.frame)
    band = result.band_.reindex(case.settings["milestones"], method="ffill")
    case.holds("band", {"difference": band["estimate"], "se": band["se"]})
    case.holds("band_window", result.window_)
    case.holds("band_critical", result.critical_value_)
    case.holds("band_p", result.p_value)


def test_study_table(case):
    times = case.settings["milestones"]
    summary = nph.study_table(case.frame, *COLUMNS, times=times).summary
    for name, arm in ARMS.items():
        rows = summary.loc[arm]
        case.holds("quartiles", rows.loc[["25%", "median", "75%"]], name)
        case.holds("follow_up", rows.loc["follow-up"], name)
        rates = rows.loc[[f"rate at {time:g}" for time in times]].to_numpy()
        errors = [fitted(nph.MilestoneSurvival(t), case.frame).arms_["se"][arm] for t in times]
        case.holds("rates", np.insert(rates, 1, errors, axis=1), name)


def test_subgroups(case):
    summary = fitted(nph.SubgroupEffects(case.settings["subgroups"]), case.frame).summary
    for column in case.settings["subgroups"]:
        levels = summary.loc[column].rename(index=str).sort_index()
        test = {"df": len(levels) - 1, "chi2": levels.iloc[0, -2], "p": levels.iloc[0, -1]}
        ours = {"levels": levels.index, "log_hr": levels["coef"], "se": levels["se(coef)"]}
        ours["levels"] = list(case.reference["subgroups"]["values"][column]["levels"])
        assert list(levels.index) == list(map(str, ours["levels"]))
        case.holds("subgroups", ours | {"interaction": test}, column)


@pytest.mark.parametrize("name", REFERENCE.get("camis", []))
def test_study_table_follows_sas(name):
    settings = REFERENCE["camis"][name]["settings"]
    if "afb" in settings:
        features, outcome = sksurv_data.load_whas500()
        outcome = outcome[features["afb"] == settings["afb"]]
        arm = pd.DataFrame(
            {"time": (outcome["lenfol"] / 365.25).round(2), "event": outcome["fstat"]}
        )
    else:
        arm = pd.DataFrame({"time": settings["time"], "event": settings["event"]})
    frame = pd.concat([arm.assign(arm=0), arm.assign(arm=1)], ignore_index=True)
    rows = nph.study_table(frame, *COLUMNS, times=settings["milestones"]).summary.loc[0]
    ours = {
        "quartiles": rows.loc[["25%", "median", "75%"]],
        "rates_estimate_lower_upper": rows.filter(like="rate at", axis=0),
    }
    Case(REFERENCE["camis"][name], frame).holds(None, ours)
