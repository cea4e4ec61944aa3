"""The study table, the Kaplan-Meier figure, and the reports for a browser and for Word."""

import io
import json

import docx
import matplotlib.pyplot as plt
import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter

import lifelines_nph as nph
from lifelines_nph.cli import main
from lifelines_nph.core.analysis import finding_of

from ..datasets import COLUMNS, SHARED, load, needs_shared, random_trial, two_arms
from ..methods import fitted

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def word_text(path):
    document = docx.Document(path)
    rows = [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]
    return [paragraph.text for paragraph in document.paragraphs], rows


def test_cells_follow_sas_and_read_as_in_a_study_report():
    frame = two_arms((1, 2, 3, 4), (5, 6, 7, 8), event=[1, 1, 1, 1, 1, 1, 0, 0])
    table = nph.study_table(frame, *COLUMNS, times=[2, 9], control="A").table
    assert table.loc["Events, n (%)"].tolist() == ["4 (100.0)", "2 (50.0)"]
    assert table.loc["Median (95% CI)"].tolist() == ["2.5 (1.0, NE)", "NE (5.0, NE)"]
    assert table.loc["Event-free at 9, % (95% CI)"].tolist() == ["0.0 (NE, NE)", "NE"]
    assert table.loc["Hazard ratio (95% CI)"].tolist() == ["", "NE"]
    assert nph.study_table(load("waltons"), *COLUMNS).table.iloc[-1, 1] == "<0.0001"


def test_strata_reach_the_test_and_the_ratio_but_not_the_rates_and_time_is_scaled():
    frame = load("gbsg2")
    test = nph.RMST(36)
    plain = nph.study_table(frame, *COLUMNS, times=[2 * 365.25]).summary.loc[1]
    ours = nph.study_table(
        frame, *COLUMNS, times=[24], strata="stratum", time_scale="months", test=test
    ).summary.loc[1]
    assert ours.loc["rate at 24"].tolist() == plain.loc["rate at 730.5"].tolist()
    assert ours.loc["median", "estimate"] == plain.loc["median", "estimate"] / 30.4375
    rows = frame[[*COLUMNS, "stratum"]].astype({"stratum": str})
    cox = CoxPHFitter().fit(rows, "time", "event", strata="stratum")
    assert ours.loc["hazard ratio", "estimate"] == pytest.approx(cox.hazard_ratios_.item(), 1e-5)
    in_days = fitted(nph.RMST(36 * 30.4375), frame, strata="stratum")
    assert ours.loc["p", "estimate"] == pytest.approx(in_days.p_value)


def counts_shown(ax):
    ax.figure.savefig(io.BytesIO(), dpi=30)
    cells = [text for text in ax.texts if text.xycoords[0] == "data"]
    return [(text.xy[0], int(text.get_text())) for text in cells]


def test_the_at_risk_table_follows_the_ticks_and_limits_on_a_users_own_axes():
    frame = load("gbsg2")
    figure, (ax, other) = plt.subplots(1, 2, figsize=(12, 4))
    place = other.get_position().bounds
    fitted(nph.MaxComboTest(), frame).plot_survival(ax, labels={0: "None", 1: "Tamoxifen"})
    ax.set_xticks([0, 365, 730, 2000])
    ax.set_xlim(0, 1000)
    expected = [
        (time, ((frame["time"] >= time) & (frame["arm"] == arm)).sum())
        for arm in (0, 1)
        for time in (0, 365, 730)
    ]
    assert counts_shown(ax) == expected
    assert all(text.get_window_extent().y0 > 0 for text in ax.texts)
    assert other.get_position().bounds == place
    assert len(figure.axes) == 2


def test_a_users_title_takes_the_place_of_ours_and_options_are_checked():
    test = fitted(nph.WeightedLogrankTest(), load("rossi"))
    ax = test.plot(at_risk_counts=False, ci_show=False, show_censors=False)
    ax.set_title("Mine")
    assert counts_shown(ax) == []
    assert (ax.get_title("left"), len(ax.collections), len(ax.lines)) == ("", 0, 2)
    with pytest.raises(TypeError, match="ci_shown"):
        test.plot_survival(ci_shown=False)


def test_labels_stay_text_in_word(tmp_path):
    names = {0: "<w:b/>&amp; =1+1", 1: "$x_1$ {{ 7 }}\x07"}
    frame = load("rossi").replace({"arm": names})
    result = nph.compare(frame, *COLUMNS, control=names[0], primary="MaxCombo", analyses="MaxCombo")
    result.to_docx(tmp_path / "report.docx", title="A & <B>", population="ITT")
    paragraphs, rows = word_text(tmp_path / "report.docx")
    assert paragraphs[0] == "A & <B>"
    assert [row[0] for row in rows[:4]] == ["Endpoint", "Unit of time", "Events", "Population"]
    assert any(row[1] == names[0] and row[2].startswith("$x_1$ {{ 7 }}") for row in rows)
    assert any(row[0] == "FH(0,1)" for row in rows)


def test_the_command_runs_a_protocol(tmp_path, capsys):
    frame = load("gbsg2")
    frame.to_csv(tmp_path / "trial.csv", index=False)
    flags = "--time time --event event --group arm --time-scale months --primary FH(0,1) "
    flags += "--analyses RMST --tau 60 --milestones 24 --subgroups menostat --format json"
    figure = tmp_path / "km.pdf"
    assert main(["analyze", str(tmp_path / "trial.csv"), *flags.split(), f"--figure={figure}"]) == 0
    rows = {row["analysis"]: row for row in json.loads(capsys.readouterr().out)["analyses"]}
    assert next(iter(rows.values()))["p"] == fitted(nph.WeightedLogrankTest((0, 1)), frame).p_value
    in_days = finding_of(fitted(nph.RMST(60 * 30.4375), frame)).effect.estimate
    assert rows["RMST difference"]["estimate"] == pytest.approx(in_days / 30.4375)
    assert {"Survival at 24 difference", "menostat, interaction"} < set(rows)
    assert figure.read_bytes().startswith(b"%PDF")


@needs_shared
def test_one_command_takes_the_pilot_file_to_word(tmp_path):
    flags = "--time AVAL --censor CNSR --group TRTA --control Placebo --contrasts control"
    path = tmp_path / "report.docx"
    assert main(["analyze", str(SHARED / "files/adtte.xpt"), *flags.split(), f"--docx={path}"]) == 0
    assert ["Patients", "86", "84", "84"] in word_text(path)[1]
    assert len(docx.Document(path).inline_shapes) == 1


def test_the_plot_of_an_average_shows_the_ratio_over_time():
    rng = np.random.default_rng(0)
    frame = two_arms(rng.exponential(1, 300), rng.weibull(0.6, 300) * 1.5)
    for method in (nph.WeightedCoxHR(), nph.SelectedHR()):
        ax = fitted(method, frame, control="A").plot()
        low, high = ax.dataLim.intervaly
        assert low < 0.6 < 1.2 < high
        assert "Weight of an event" in [
            text.get_text().strip() for text in ax.get_legend().get_texts()
        ]


def test_a_reports_table_shares_the_primary_analysiss_family_and_ties(tmp_path):
    frame = load("gbsg2").assign(
        arm=lambda f: f["tgrade"].astype(str), time=lambda f: f["time"] // 700
    )
    result = nph.compare(frame, *COLUMNS, contrasts="all", analyses="Log-rank", primary="Log-rank")
    result.to_docx(tmp_path / "pairs.docx")
    (row,) = (
        r for r in word_text(tmp_path / "pairs.docx")[1] if r[0] == "Log-rank two-sided p, adjusted"
    )
    assert row[2] == f"{result.summary.loc['II vs I: Log-rank', 'adjusted p']:.4f}"
    breslow = nph.WeightedCoxHR("logrank", ties="breslow")
    result = nph.compare(
        frame, *COLUMNS, treatment="III", analyses=breslow, primary=breslow, subgroups="horTh"
    )
    result.to_docx(tmp_path / "ties.docx")
    rows = {row[0]: row for row in word_text(tmp_path / "ties.docx")[1]}
    ratio = f"{result.summary['estimate'].iloc[0]:.2f} ("
    assert rows["Hazard ratio (95% CI)"][2].startswith(ratio)
    assert rows["All patients"][3].startswith(ratio)
    assert ratio in result.plot(show_hazard_ratio=True).get_legend().get_title().get_text()


def test_a_figure_names_each_ratio_and_weighted_counts():
    frame = load("rossi")
    late = fitted(nph.WeightedCoxHR(), frame, sampling_weights_col="age")
    ax = late.plot_survival(show_hazard_ratio=True, weighted_counts=True)
    cox, own = ax.get_legend().get_title().get_text().splitlines()
    assert cox.startswith("Cox HR")
    assert own.startswith(f"Average HR FH(0,1) {late.hazard_ratio_:.2f} (")
    assert ax.texts[0].get_text() == "At risk (weighted)"


def test_follow_up_counts_from_entry():
    frame = random_trial(0, n=300, tied=False).assign(event=lambda f: f["smoker"])
    arm = frame.query("arm == 0")
    reverse = KaplanMeierFitter().fit(arm["time"] - arm["entry"], 1 - arm["event"])
    ours = nph.study_table(frame, *COLUMNS, entry_col="entry").summary.loc[(0, "follow-up")]
    assert ours["estimate"] == reverse.median_survival_time_
