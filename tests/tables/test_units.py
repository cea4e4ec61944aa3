"""One unit of time for a table. The three files hold the same trial in different units."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.tables.validation import check_study

from ..datasets import FILES

MONTHS = pd.read_csv(FILES / "avalu.csv")
WEEKS = pd.read_csv(FILES / "avalu_cut.csv")
DAYS = pd.read_csv(FILES / "endpoints.csv").query("PARAMCD == 'OS'").reset_index(drop=True)
UNSTATED = MONTHS.drop(columns="AVALU")
ROLES = {"censor_col": "CNSR", "control": "Control"}


def study(frame, time_scale=None):
    return check_study(frame, ("AVAL", None, "TRTP"), ROLES).presented(None, time_scale)


def test_the_median_and_the_report_are_in_months():
    table = nph.study_table(MONTHS, "AVAL", None, "TRTP", time_scale="months", decimals=2, **ROLES)
    assert table.table.loc["Median (95% CI)", "Control"].startswith("12.83 ")
    assert "Times are in months" in table.to_markdown()


@pytest.mark.parametrize(
    ("frame", "time_scale"),
    [
        (MONTHS, None),
        (MONTHS, "months"),
        (WEEKS, "months"),
        (WEEKS, 30.4375 / 7),
        (DAYS, 30.4375),
        (UNSTATED.assign(PARAM="Overall Survival (Months)"), "months"),
        (UNSTATED.assign(time_unit="mo"), "months"),
        (UNSTATED.assign(ADT=DAYS["ADT"]), "months"),
        (MONTHS.assign(AVAL=DAYS["AVAL"] * 24, AVALU="h"), "months"),
        (MONTHS.assign(AVAL=pd.to_timedelta(DAYS["AVAL"], "D")), "months"),
        (UNSTATED.assign(AVAL=DAYS["AVAL"], unit=list("ABCD") * 60), "months"),
    ],
)
def test_every_source_of_the_unit_gives_the_same_months(frame, time_scale):
    read = study(frame, time_scale)
    assert (read.unit, read.duration_name, read.cautions) == ("months", "Time (months)", [])
    np.testing.assert_allclose(read.sample.time[0], DAYS["AVAL"] / 30.4375)


@pytest.mark.parametrize(
    ("frame", "time_scale", "message"),
    [
        (MONTHS, 30.4375, "are in months. Use time_scale='months'"),
        (WEEKS, 365, "are in weeks. Use time_scale='years'"),
        (MONTHS.assign(AVALU="CYCLES"), "months", "'cycles', whose length is not known"),
        (MONTHS.assign(AVALU=["DAYS", "CYCLES"] * 120), None, "mixes the units"),
        (UNSTATED.assign(PARAM=["OS (days)", "OS (weeks)"] * 120), None, "mixes the units"),
    ],
)
def test_a_contradiction_is_refused(frame, time_scale, message):
    with pytest.raises(ValueError, match=message):
        study(frame, time_scale)


def test_other_divisors():
    assert study(MONTHS, 12).unit == "years"
    assert study(MONTHS, 3).duration_name == "Time (months) / 3"
    assert study(MONTHS.assign(AVALU="CYCLES"), 2).unit is None


def test_doubts_about_the_unit_are_told():
    stale = study(DAYS.assign(AVAL=MONTHS["AVAL"], AVALU="DAYS"))
    assert stale.unit == "months"
    assert "in days by 'AVALU', but in months by 'STARTDT' and 'ADT'" in stale.cautions[0]
    blank = MONTHS.assign(AVALU=MONTHS["AVALU"].mask(MONTHS.index == 7))
    assert "'AVALU' has no unit in row 7" in study(blank).cautions[0]
    assert "time_scale=30.4375 if they are days" in study(UNSTATED, "months").cautions[0]
    assert not study(UNSTATED, 30.4375).cautions


def test_ticks_follow_the_unit_and_not_the_name():
    def step(frame, name):
        frame = frame.assign(**{name: frame["AVAL"]})
        test = nph.WeightedLogrankTest().fit(frame, name, None, "TRTP", **ROLES)
        ticks = test.plot_survival(at_risk_counts=False).get_xticks()
        plt.close()
        return ticks[1] - ticks[0]

    assert step(MONTHS, "AVAL") == 6
    assert step(UNSTATED, "days after month 1") == 5
