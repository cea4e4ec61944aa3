"""Whether the data are up to date: the choice, its reasons and its warnings."""

import numpy as np
import pandas as pd
import pytest

from lifelines_nph import AnalysisWarning, EventForecast, cut_data

from .tables import CUT, DATINGS, OPENING, Course, blinded, fit

COLUMNS = "days", "event", "enrolled"


def large_trial(dating):
    """So many events that the evidence is clear whatever the seed."""
    rng = np.random.default_rng(0)
    start = rng.integers(0, 500, 3000).astype(float)
    event = start + np.ceil(rng.exponential(600, len(start)))
    return Course.of(rng, start, event, np.inf, dating).seen_at(600)


def forecast(table, up_to_date=None, date=CUT):
    return EventForecast(100, up_to_date).fit(table, *COLUMNS, date=date, events=1500)


@pytest.mark.parametrize(("dating", "right"), list(zip(DATINGS, [True, True, False], strict=True)))
def test_the_default_chooses_and_the_wrong_setting_warns(dating, right):
    table = large_trial(dating)
    chosen, given = forecast(table), forecast(table, right)
    assert chosen.up_to_date_ is right
    assert chosen.summary.equals(given.summary)
    for text in (str(chosen), chosen.to_markdown(figures=False)):
        assert f"{'yes' if right else 'no'}, chosen from the data" in text
        assert "recent events point to that" in " ".join(text.split())
    assert "as specified" in str(given)
    with pytest.warns(AnalysisWarning, match=f"say otherwise.*Set up_to_date={right}"):
        assert forecast(table, not right).up_to_date_ is not right


def test_the_evidence_by_hand():
    # All enrol on day 0, and the cut is day 100. By day 80 there are 20 events.
    times = [10, 20, 30, 40] * 5 + [90] * 3 + [80] * 77
    table = pd.DataFrame({"start": OPENING, "time": times, "event": [1] * 23 + [0] * 77})
    recent = fit(table, date=OPENING + pd.Timedelta(100, "D"))._outlook.choice.recent
    # The last quarter starts at 32.5 days, and has 5 events in 5 × 7.5 + 80 × 47.5 days.
    hazard = 5 / 3837.5
    assert (recent.days, recent.observed) == pytest.approx((20, 3))
    expected = [hazard * 30, hazard * (30 + 77 * 20)]
    assert [recent.to_last_contact, recent.to_cut] == pytest.approx(expected)
    assert recent.evidence == pytest.approx(3 * np.log(1570 / 30) - hazard * 1540)


def test_without_evidence_it_gives_both_dates_where_they_differ():
    # Every event is more recent than the last contacts, so there is nothing to predict from.
    table = pd.DataFrame({"start": OPENING, "time": [*range(521, 601), *[510] * 320], "event": 0})
    table.loc[:79, "event"] = 1
    dates = [
        fit(table, {"up_to_date": way}).date_of(120)["estimate"].item() for way in (False, True)
    ]
    both = f"{dates[0]:%Y-%m-%d} if they are not.*{dates[1]:%Y-%m-%d} if they are\\."
    with pytest.warns(AnalysisWarning, match=both):
        found = fit(table, events=120)
    with pytest.warns(AnalysisWarning, match="the count by"):
        found.events_by(CUT)
    assert not fit(blinded(lag=3), events=90).warnings_


def test_late_reports_warn_and_moving_the_cut_back_mends_that():
    table = large_trial("a month late")
    with pytest.warns(AnalysisWarning, match="No event is dated in the 3. days.*Move the cut back"):
        forecast(table)
    date = CUT - pd.Timedelta(30, "D")
    assert not forecast(cut_data(table, *COLUMNS, date=date), True, date).warnings_
