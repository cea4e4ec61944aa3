"""A report is in the file's words, units and order, and says only what was run."""

import datetime
import json

import docx
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from matplotlib.figure import Figure

import lifelines_nph as nph
from lifelines_nph.reporting.document import Document
from lifelines_nph.reporting.word_report import write_word

from ..outputs import no_images, report  # noqa: F401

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
