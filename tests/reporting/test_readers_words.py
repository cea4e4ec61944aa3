"""A report is in the file's words, units and order, and says only what was run."""

import datetime
import json
import re
import warnings

import docx
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from matplotlib.figure import Figure

import lifelines_nph as nph
from lifelines_nph.reporting.document import Document
from lifelines_nph.reporting.word_report import write_word

from ..compatibility import record
from ..outputs import no_images, one_line, report  # noqa: F401

pytestmark = [
    pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning"),
    pytest.mark.usefixtures("no_images"),
]
ROLES = {"censor_col": "CNSR", "group_col": "TRTA", "control": "Placebo"}
ARM = np.arange(90) % 3
ADTTE = pd.DataFrame(
    {
        "AVAL": np.random.default_rng(0).exponential(10 + 5 * ARM),
        "AVALU": "MONTHS",
        "CNSR": 0,
        "TRTA": np.array(["Placebo", "Low", "High"])[ARM],
        "TRTAN": 10 * ARM,
        "AGEGR1": np.repeat(["65-80", ">80", "<65"], 30),
    }
)
ADTTE.attrs["labels"] = {"AVAL": "Analysis Value", "AGEGR1": "Age group"}


def test_a_files_labels_are_kept(tmp_path):
    ADTTE[["AVAL"]].to_stata(
        tmp_path / "a.dta", write_index=False, variable_labels={"AVAL": "Value"}
    )
    columns = [{"name": "AVAL", "label": "Value", "dataType": "float"}]
    (tmp_path / "a.json").write_text(json.dumps({"columns": columns, "rows": [[1.5]]}))
    for name in ("a.dta", "a.json"):
        assert nph.read_table(tmp_path / name).attrs == {"labels": {"AVAL": "Value"}}


def test_three_arms_are_shown_by_their_twin_with_each_pairs_estimate():
    result = nph.compare(
        ADTTE,
        "AVAL",
        **ROLES,
        contrasts="control",
        analyses="Survival at 6",
        primary="Survival at 6",
    )
    alive = (ADTTE["AVAL"] > 6).groupby(ADTTE["TRTA"]).mean() * 100
    body = report(result).partition("Appendix")[0]
    for arm in ("Low", "High"):
        gain = alive[arm] - alive["Placebo"]
        assert f"For {arm} vs Placebo, the difference is {gain:.1f} percentage points (95%" in body
    assert "Placebo Low High Patients" in body
    assert "Survival at 6 months" in body
    assert "Median, months" in body
    assert not any(word in body for word in ("AVAL", "CNSR", "TRTA", "RMST", "maximum test"))
    assert result.summary.index[0].startswith("High vs")
    assert 0 < str(result).index("--- Low vs Placebo") < str(result).index("--- High vs Placebo")


def test_subgroups_have_their_label_and_a_natural_order():
    effects = nph.SubgroupEffects("AGEGR1", nph.RMST(6)).fit(
        ADTTE, "AVAL", **ROLES, treatment="Low"
    )
    assert list(effects.summary.loc["AGEGR1"].index) == ["65-80", "<65", ">80"]
    ax = effects.plot(Figure(figsize=(7.2, 3)).subplots())
    cells = [text for text in ax.texts if text.get_position()[0] == 0][2:]
    assert [cell.get_text().strip() for cell in cells] == ["Age group", "<65", "65-80", ">80"]
    assert cells[0].get_fontsize() > 9
    (last,) = (line for line in ax.child_axes[0].lines[-4:] if line.get_marker() == "s")
    assert last.get_xdata()[0] == effects.summary.loc[("AGEGR1", ">80"), "estimate"]


def test_rising_curves_and_their_counts_stay_with_their_arms():
    table = nph.study_table(ADTTE.iloc[:-1], "AVAL", **ROLES)
    ax = table.plot(Figure().subplots(), cumulative=True, show_censors=False)
    low = KaplanMeierFitter().fit(ADTTE.query("TRTA == 'Low'")["AVAL"]).cumulative_density_
    assert ax.lines[1].get_ydata() == pytest.approx(low.iloc[:, 0].to_numpy())
    assert ax.get_legend().get_texts()[1].get_text() == " Low"
    at_start = [t.get_text() for t in ax.texts if t.xycoords[0] == "data" and t.xy[0] == 0]
    assert at_start == ["30", "30", "29"]
    assert ax.get_xlabel() == "Time (months)"


def test_word_pages_are_numbered_and_dated(tmp_path):
    before = str(datetime.date.today())
    write_word(Document("Title", []), 2, tmp_path / "report.docx")
    (footer,) = docx.Document(tmp_path / "report.docx").sections[0].footer.paragraphs
    assert footer.text.startswith((before, str(datetime.date.today())))
    assert 'w:instr="PAGE"' in footer._p.xml


def test_a_stratum_with_the_name_of_an_argument_keeps_it():
    frame = ADTTE.rename(columns={"AGEGR1": "cluster_col"})
    options = {"strata": "cluster_col", "treatment": "Low", "analyses": ["Log-rank"]}
    body = report(nph.compare(frame, "AVAL", **ROLES, **options)).partition("Appendix")[0]
    assert "stratified by cluster_col" in body
    assert "clusters" not in body


def test_a_margin_reads_the_same_in_a_fit_and_in_a_monitor():
    test = nph.MilestoneSurvival(6, margin=-0.1, alternative="longer")
    data = {"df": ADTTE, "duration_col": "AVAL", "treatment": "High"} | ROLES
    monitor = nph.Monitor(nph.GroupSequential(test), 60).add_look(**data, final=True)
    for text in (one_line(test.fit(**data)), one_line(monitor), report(monitor)):
        assert "-10 percentage points or less is" in text


def test_every_report_has_the_same_words_in_every_format(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        results = dict(record.graphs_and_forecasts())
    data = {"df": ADTTE, "duration_col": "AVAL", "treatment": "Low"} | ROLES
    results |= {"table": nph.study_table(**data), "all": nph.compare(**data, primary="MaxCombo")}
    for name, result in results.items():
        page, markdown = report(result), result.to_markdown(figures=False)
        result.to_docx(tmp_path / "report.docx")
        word = " ".join(docx.Document(tmp_path / "report.docx").element.xpath("//w:t/text()"))
        longest = max(re.findall(r"[A-Za-z ,]+", markdown), key=len).strip()
        assert longest in page, name
        assert longest in one_line(word), name
        body = markdown.partition("## Appendix")[0]
        assert not re.findall(r"[a-z]\\_[a-z]|'\w+'|[Nn]ominal p|\de-\d", body), name
