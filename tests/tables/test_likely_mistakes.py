"""Tables and calls that would otherwise give a wrong answer without a word."""

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from sksurv.util import Surv

import lifelines_nph as nph
from lifelines_nph.io.value_labels import apply_labels
from lifelines_nph.reporting.printing import render
from lifelines_nph.tables.missing_values import MissingValues

from ..datasets import COLUMNS, FILES, load, small_sample
from ..methods import ESTIMATORS, TESTS, each, fitted

pytestmark = small_sample
BASE = pd.read_csv(FILES / "base.csv")
BASE_P = pytest.approx(0.2450, abs=5e-5)  # R survival


def logrank(frame, *columns, **options):
    return nph.WeightedLogrankTest().fit(frame, *(columns or COLUMNS), **options)


def warns(message):
    return pytest.warns(nph.AnalysisWarning, match=message)


def test_one_line_says_how_the_data_were_read():
    extra = pd.DataFrame({"arm": ["Other", "Drug", None], "time": [1, None, 3], "event": 1})
    test = logrank(pd.concat([BASE, extra]), treatment="Drug", dropna=True)
    line = "40 patients, 26 events; rows left out: 1 in other arms and 2 with missing values"
    assert all(line in render(test, style, 2) for style in ("ascii", "html", "latex", "markdown"))


class TestRepeatedPatients:
    @pytest.mark.parametrize("name", ["case_submitter_id", "USUBJID", "Patient ID", "subject"])
    def test_a_repeating_identifier_warns_and_id_col_refuses(self, name):
        frame = pd.read_csv(FILES / "repeated_patients.tsv", sep="\t")
        frame = frame.rename(columns={"case_submitter_id": name})
        for table in (frame, frame.set_index(name)):
            with warns("40 different values in 80 rows"):
                logrank(table)
        with pytest.raises(ValueError, match=f"'{name}' has repeated patients in rows 0"):
            logrank(frame, id_col=name)

    def test_other_identifiers_may_repeat(self):
        frame = BASE.rename(columns={"id": "USUBJID"}).assign(SUBJID=1, SITEID=2, study_id=3)
        assert logrank(frame).p_value == BASE_P

    @staticmethod
    def split():
        early = BASE.assign(entry=0, time=BASE["time"] / 2, event=0)
        return pd.concat([BASE.assign(entry=early["time"]), early], ignore_index=True)

    @each(TESTS[1::7] + ESTIMATORS[::3])
    def test_start_stop_rows_count_as_patients(self, method):
        result = fitted(method, self.split(), entry_col="entry", id_col="id")
        pd.testing.assert_frame_equal(result.summary, fitted(method, BASE).summary)
        assert "40 patients in 80 rows, 26 events" in str(result)

    def test_clusters_do_not_hide_start_stop_rows(self):
        frame, columns = pd.read_csv(FILES / "start_stop.csv"), ("t", "e", "arm")
        options = {"entry_col": "from", "cluster_col": "patient_id", "control": "Control"}
        with warns("pass 'patient_id' as id_col too"):
            logrank(frame, *columns, **options)
        assert "240 patients in 418" in str(
            logrank(frame, *columns, id_col="patient_id", **options)
        )
        two_eyes = frame.assign(**{"from": 0.5})
        assert not logrank(two_eyes, *columns, **options).warnings_

    def test_a_covariate_may_change_between_rows(self):
        frame = self.split().assign(dose=np.arange(80) % 7)
        options = {"entry_col": "entry", "id_col": "id", "covariates": "dose"}
        result = nph.compare(frame, *COLUMNS, analyses=["Cox HR", "Separation"], **options)
        assert result.arms_["patients"].tolist() == [20, 20]
        assert "needs one row for each patient" in result.summary.loc["Separation", "note"]

    @pytest.mark.parametrize(
        ("column", "value", "problem"),
        [
            ("time", 3, "overlap"),
            ("event", 1, "follow the patient's event"),
        ],
    )
    def test_rows_that_do_not_follow_on_are_refused(self, column, value, problem):
        frame = self.split()
        frame.loc[40, column] = value
        with pytest.raises(ValueError, match=problem):
            logrank(frame, entry_col="entry", id_col="id")


def test_adam_units_and_censor_flags():
    adam = BASE.rename(columns={"time": "AVAL"}).assign(CNSR=1 - BASE["event"])
    with pytest.raises(ValueError, match="'AVALU' shows that 'AVAL' mixes"):
        logrank(adam.assign(AVALU=["DAYS", "MONTHS"] * 20), "AVAL", "event", "arm")
    assert (
        logrank(adam.assign(AVALU=["DAYS", "Day"] * 20), "AVAL", "event", "arm").p_value == BASE_P
    )
    with warns("pass it as censor_col|Too few"):
        logrank(adam, "AVAL", "CNSR", "arm", event_value=1)
    assert logrank(adam, "AVAL", "CNSR", "arm", event_value=0).p_value == BASE_P
    with warns("pass it as event_col|Too few"):
        logrank(BASE, "time", None, "arm", censor_col="event")
    with warns("Every time was read as an event"):
        logrank(BASE, "time", None, "arm")


def test_dropping_one_kind_of_patient_is_counted_and_warned_of():
    frame, columns = pd.read_csv(FILES / "time_in_two_columns.csv"), ("days_to_death", *COLUMNS[1:])
    with pytest.raises(ValueError, match="would drop 14 of the 14 rows censored"):
        logrank(frame, *columns)
    with warns("dropped 14 of the 14 rows censored"):
        page = str(logrank(frame, *columns, dropna=True))
    assert "Control: 6 censored; Drug: 8 censored" in page
    with warns("10 of the 20 rows of Drug"):
        logrank(BASE.assign(time=BASE["time"].mask(BASE.index % 4 == 1)), dropna=True)


@pytest.mark.parametrize(("name", "p"), [("missing_status", 0.057), ("missing_time", 0.180)])
@pytest.mark.parametrize("case", [str, str.upper])
def test_words_for_missing(name, p, case):
    frame = pd.read_csv(FILES / f"{name}.csv", dtype=str).map(case)
    with pytest.raises(ValueError, match="missing values"):
        logrank(frame, event_value=case("Dead"))
    assert round(logrank(frame, event_value=case("Dead"), dropna=True).p_value, 3) == p


def test_unknown_is_a_fair_stratum_and_na_values_names_more():
    frame = BASE.assign(stage=["I", "I", "Unknown", "Unknown"] * 10)
    assert "left out: none" in str(logrank(frame, strata="stage", dropna=True))
    coded = pd.concat([BASE, pd.DataFrame({"arm": ["Drug"], "time": -99, "event": 1})])
    assert logrank(coded, na_values=-99, dropna=True).p_value == BASE_P


@pytest.mark.parametrize("labels", [("Placebo", "Active"), ("Standard of care", "Drug X")])
def test_a_control_by_sort_order_that_looks_like_the_treatment(labels):
    frame = BASE.assign(arm=list(labels) * 20)
    with warns(f"{labels[0]} looks more like a control arm. Set control.*'{labels[0]}'"):
        assert logrank(frame).control_ == labels[1]
    assert not logrank(frame, control=labels[1]).warnings_
    assert not logrank(frame, treatment=labels[0]).warnings_


@pytest.mark.filterwarnings("ignore:Too few events")
def test_arguments_in_another_functions_order():
    frame = load("rossi")
    with warns(r"The arguments are \(durations_A"):
        nph.maxcombo_test(frame["time"], frame["arm"], frame["event"])
    with pytest.raises(ValueError, match=r"holds labels, not times. The arguments are"):
        nph.maxcombo_test(BASE["time"], BASE["arm"], BASE["event"])
    with warns("Their names suggest that they are swapped"):
        logrank(frame, "time", "arm", "event")


def test_series_are_paired_by_label():
    times, events = pd.Series([1, 3, 5, 7]), pd.Series([1, 0, 0, 1])
    result = nph.weighted_logrank_test(times, [2, 6, 8, 9], events[[1, 0, 2, 3]])
    assert round(result.p_value, 3) == 0.608


def test_prisms_layout_gets_advice():
    with pytest.raises(ValueError, match=r"column for each arm.*melt\(\['Days'\]"):
        logrank(pd.read_csv(FILES / "column_per_arm.txt", sep="\t"), "Days", "Control", "Drug")


def test_an_empty_column_is_not_an_arm_of_prisms():
    with pytest.raises(ValueError, match="'arm' has missing values"):
        logrank(BASE[list(COLUMNS)].assign(arm=np.nan))


class TestDates:
    frame = pd.read_csv(FILES / "dates_only.csv", parse_dates=["start", "end"])

    def written(self, form):
        return self.frame.assign(**{c: self.frame[c].dt.strftime(form) for c in ("start", "end")})

    @pytest.mark.parametrize(
        "form",
        ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%B %d, %Y", "%Y/%m/%d 10:00"],
    )
    def test_the_time_is_end_minus_start_in_days(self, form):
        ours = nph.RMST(20).fit(self.written(form), "end", "event", "arm", start_col="start")
        pd.testing.assert_frame_equal(ours.summary, fitted(nph.RMST(20), BASE).summary)

    def test_date_types_and_numbers(self):
        as_objects = self.frame.assign(end=self.frame["end"].dt.date)
        for frame in (self.frame, as_objects, BASE.assign(start=100, end=100 + BASE["time"])):
            assert logrank(frame, "end", "event", "arm", start_col="start").p_value == BASE_P

    @pytest.mark.parametrize(
        ("end", "message"),
        [("02/03/2021", "ambiguous"), ("2021-03", "not a whole date"), ("2019-01-01", "before")],
    )
    def test_doubtful_dates_are_refused(self, end, message):
        with pytest.raises(ValueError, match=message):
            logrank(self.frame.assign(end=end), "end", "event", "arm", start_col="start")


class TestOtherTables:
    ordered = BASE.astype({"arm": pd.CategoricalDtype(["Drug", "Control"], ordered=True)})

    def tables(self):
        arrow = pyarrow.Table.from_pandas(self.ordered)
        enum = polars.from_pandas(BASE).cast({"arm": polars.Enum(["Drug", "Control"])})
        return arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), enum

    def test_category_order_holds_in_every_entry_point(self):
        y, test = Surv.from_dataframe("event", "time", BASE), nph.ZmaxTest(alternative="longer")
        p = fitted(test, BASE, control="Drug").p_value
        for table in self.tables():
            with warns("Set control"):
                assert logrank(table).control_ == "Drug"
            with warns("Set control"):
                assert nph.compare(table, y, group_col="arm", analyses="Zmax").control_ == "Drug"
            feature = table[["arm"]] if isinstance(table, pd.DataFrame) else table.select(["arm"])
            assert nph.survival_score(feature, y, test)[1] == pytest.approx([p])

    def test_polars_and_arrow_give_the_result_of_pandas(self):
        backwards = polars.from_pandas(BASE[::-1]).cast({"arm": polars.Categorical})
        encoded = pyarrow.Table.from_pandas(BASE[::-1].drop(columns="arm")).append_column(
            "arm", pyarrow.array(BASE["arm"][::-1]).dictionary_encode()
        )
        in_pandas = encoded.to_pandas(types_mapper=pd.ArrowDtype)
        arrow = pyarrow.Table.from_pandas(BASE)
        for table in (backwards, backwards.to_arrow(), encoded, in_pandas, arrow):
            assert (logrank(table).p_value, logrank(table).control_) == (BASE_P, "Control")


def test_a_covariates_name_and_origin_change_nothing():
    def summary(frame, name):
        analyses = ["Cox HR", "Average HR"]
        return nph.compare(frame, *COLUMNS, covariates=name, analyses=analyses).summary

    frame = load("rossi")
    for other in (frame["age"], frame["age"] + 20200100):
        pd.testing.assert_frame_equal(
            summary(frame.assign(Intercept=other), "Intercept"), summary(frame, "age"), rtol=1e-6
        )


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (pd.Timestamp("1900-01-01"), "1900-01-01"),
        (pd.Timestamp("1900-01-01").date(), "1900-01-01"),
        (np.float32(-99.9), -99.9),
        (pd.Timedelta(9999, "D"), 9999),
    ],
)
def test_na_values_reach_every_type_of_column(start, named):
    column = pd.Series([start] * 3)
    assert MissingValues([named]).find(column, "start_col").all()
    assert MissingValues([str(named)]).blank_out(column).isna().all()


@pytest.mark.parametrize("form", ["%y%m%d", "%Y%m", "%Y%j", "%Y%m%d%H%M", "%d%m%Y"])
def test_dates_as_digits_are_never_subtracted(form):
    with pytest.raises(ValueError, match="written as digits"):
        logrank(TestDates().written(form), "end", "event", "arm", start_col="start")


def test_a_labelled_status_that_asks_about_censoring_keeps_its_labels():
    for labels, title in (({0: "No", 1: "Censored"}, ""), ({0: "No", 1: "Yes"}, "Censored?")):
        column = apply_labels(pd.Series([0, 1], name="e"), labels, MissingValues(), title)
        assert column.tolist() == list(labels.values())
