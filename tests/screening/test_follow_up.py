"""A p-value that assumes equal follow-up says so where the data deny it."""

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import multivariate_logrank_test

import lifelines_nph as nph

SADDLE = nph.WeightedLogrankTest(p_method="saddlepoint")
UNEQUAL = "Censoring or entry differs"


def cohort(kind, n=1000):
    """A tenth carry a marker that triples the hazard, and they may be followed otherwise."""
    rng, marker = np.random.default_rng(0), np.arange(n) < n / 10
    late = np.where(marker, np.arange(n) % 20 > 0, np.arange(n) % 4 == 0)
    entry = np.where(late & (kind == "entry"), 3.0, 0)
    time = entry + rng.exponential(np.where(marker, 3, 10))
    end = np.where(late & (kind == "short"), 0.5, 3.5 if kind == "entry" else 29)
    if kind == "tied":
        time, end = np.ceil(time / 5), rng.integers(1, 4, n)
    outcome = {"time": np.minimum(time, end), "event": time <= end}
    return pd.DataFrame(outcome | {"marker": marker * 1, "late": late, "entry": entry})


@pytest.mark.parametrize("kind", ["short", "entry"])
def test_each_form_warns_and_strata_end_the_warning(kind):
    df, options = cohort(kind), {"entry_col": "entry"} if kind == "entry" else {}
    cut = nph.CutpointTest(n_resamples=50)
    for analysis in SADDLE, cut, nph.FeatureScreen(), nph.FeatureScreen(cut):
        with pytest.warns(nph.AnalysisWarning, match=f"{UNEQUAL}.*Stratify"):
            analysis.fit(df, "time", "event", "marker", **options)
        assert "note" not in analysis.summary or "follow-up" in analysis.summary["note"].item()
        analysis.fit(df, "time", "event", "marker", strata="late", **options)
        assert not any(UNEQUAL in warning for warning in analysis.warnings_)


def test_the_plain_test_is_not_blamed_and_the_corrected_one_finds_the_effect():
    df = cohort("short")
    expected = multivariate_logrank_test(df["time"], df["marker"], df["event"]).p_value
    plain = nph.WeightedLogrankTest().fit(df, "time", "event", "marker")
    assert (plain.p_value, plain.warnings_) == (pytest.approx(expected), [])
    screen = nph.FeatureScreen(nph.MaxComboTest(p_method="corrected"))
    assert screen.fit(df, "time", "event", "marker").summary["p"].item() < 0.01
    with pytest.warns(nph.AnalysisWarning, match=UNEQUAL):
        nph.survival_score(df[["marker"]], np.rec.fromarrays([df["event"], df["time"]]), SADDLE)


@pytest.mark.parametrize("kind", ["equal", "tied"])
def test_an_effect_on_survival_alone_gives_no_warning(kind):
    assert not SADDLE.fit(cohort(kind, 20_000), "time", "event", "marker").warnings_


def test_the_saddlepoint_is_not_advised_where_it_is_refused():
    df = cohort("equal", 200).assign(rare=np.arange(200) % 30 == 0, age=np.arange(200) % 7)
    screen, columns = nph.FeatureScreen(nph.WeightedCoxHR("logrank")), ["rare", "marker"]
    with pytest.warns(nph.AnalysisWarning, match="Too few events.*Raise min_group"):
        screen.fit(df, "time", "event", columns, covariates="age")
    with pytest.warns(nph.AnalysisWarning, match="not tested: 'rare'") as caught:
        screen.set_params(min_group=15).fit(df, "time", "event", columns, covariates="age")
    assert len(caught) == 1
