"""What a study report says of sides, of harm, and of what it could not estimate."""

import re

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.reporting.document import Illustration, Table, Text
from lifelines_nph.reporting.reportable import ReportOptions

from .. import outputs
from ..outputs import no_images  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")

TIMES = np.arange(1.0, 21)
THREE = pd.DataFrame(
    {
        "time": np.concatenate([TIMES, TIMES / 2, TIMES + 0.5]),
        "event": 1,
        "arm": np.repeat(["a", "b", "c"], 20),
        "age": ["<75", ">=75"] * 30,
    }
)
TWO = THREE[THREE["arm"] != "c"]


def compared(frame, **settings):
    return nph.compare(frame, "time", "event", "arm", control="a", **settings)


def report(frame, **settings):
    """The blocks, whose figures are not drawn, and their words."""
    blocks = compared(frame, **settings)._report(2, ReportOptions()).blocks
    notes = [note for block in blocks if isinstance(block, Table) for note in block.notes]
    return blocks, " ".join([*(block.text for block in blocks if isinstance(block, Text)), *notes])


def test_a_one_sided_report_of_three_arms_states_harm_and_every_side():
    settings = {"analyses": ["MaxCombo", "Cox HR"], "primary": "MaxCombo"}
    _, text = report(THREE, contrasts="control", alternative="longer", **settings)
    assert "longer with a" in text.partition("For b vs a")[2].partition("For c vs a")[0]
    assert "Only a longer time to event on treatment was tested for." in text
    assert "Cox HR: The p-value is two-sided." in text
    assert "most favourable to a longer time" in text
    assert "most extreme" not in text


def test_an_arm_without_events_leaves_nothing_blank():
    frame = TWO.assign(event=TWO["arm"] == "a")
    blocks, text = report(frame, analyses=["Log-rank", "Cox HR"], subgroups="age")
    (effects,) = (b for b in blocks if isinstance(b, Table) and b.caption.startswith("Effect"))
    assert effects.cells["Estimate (CI)"].to_dict() == {"Cox HR": "NE"}
    assert "Subgroups: Not run" in text
    assert "not estimable in any period" in text
    assert not any("periods" in b.caption for b in blocks if isinstance(b, Illustration))


def test_the_ratio_is_stated_once_and_a_level_keeps_its_own_sign():
    frame = TWO[TWO.index != 1]
    _, text = report(frame, analyses="Cox HR", primary="Cox HR", subgroups="age")
    assert "Time to event is longer with a" in text
    assert "is rough: age >=75." in text


def test_a_refused_tau_says_how_to_get_rmst_for_several_arms():
    with pytest.raises(ValueError, match="name 'RMST' in analyses"):
        compared(THREE, contrasts="control", tau=8)
    result = compared(THREE, contrasts="control", tau=8, analyses=["Log-rank", "RMST"])
    assert result.summary.filter(like="RMST", axis=0)["estimate"].notna().sum() == 2


PROGRAMMING_NAME = re.compile(r"[a-z]+_[a-z]+|\w=|\w\(\)|[a-z](Test|HR|Survival|Hazard|Logrank)\b")
MONTHS = TWO.assign(time_unit="months", weight=np.resize([0.2, 3], 40), score=np.arange(40) % 7)


@pytest.mark.usefixtures("no_images")
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"analyses": [nph.RMST(6)]},
            "only 6 with a by 6 months, where 10 are needed. Read the p-value",
        ),
        ({"analyses": [nph.RMST(30)]}, "The horizon, 30 months, is past the follow-up"),
        (
            {"analyses": ["Renyi"], "primary": "Renyi"},
            "largest swing of the running score, at 10 months",
        ),
        ({"primary": "MaxCombo", "covariates": "score"}, "MaxCombo cannot adjust for covariates"),
        ({"sampling_weights_col": "weight"}, "takes neither sampling weights nor clusters"),
    ],
)
def test_a_report_keeps_programming_names_to_its_appendix(settings, words):
    body = outputs.report(compared(MONTHS, **settings)).partition("Appendix")[0]
    assert words in body
    assert not PROGRAMMING_NAME.findall(body)


@pytest.mark.usefixtures("no_images")
def test_a_family_that_lost_a_pair_says_so():
    words, columns = "Only 1 of the 2 pairs could be tested", ("time", "event", "arm")
    frame = THREE.assign(event=THREE["time"].ne(10) | THREE["arm"].ne("b"))  # b ends at time 10
    result = compared(frame, analyses=["RMST"], primary="RMST", tau=15, contrasts="control")
    table = nph.study_table(frame, *columns, test=nph.RMST(15), control="a")
    family = nph.MultiArmTest(nph.RMST(15)).fit(frame, *columns, control="a")
    assert words in outputs.report(result).partition("Table 1")[0]
    assert words in outputs.report(table)
    assert words in outputs.one_line(family)
    assert words in result.summary.loc["c vs a: RMST difference", "note"]


@pytest.mark.usefixtures("no_images")
def test_a_control_that_sort_order_picks_from_several_is_named_as_such():
    columns, options = ("time", "event", "arm"), {"treatment": "c", "analyses": ["Log-rank"]}
    with pytest.warns(nph.AnalysisWarning, match="only because it sorts first"):
        result = nph.compare(THREE, *columns, **options)
    assert "control: a, as the first label in order" in outputs.report(result)
    assert "first label" not in outputs.report(compared(THREE, **options))


@pytest.mark.usefixtures("no_images")
def test_what_was_not_run_keeps_its_units():
    frame = MONTHS.assign(event=MONTHS["time"] < 8, time=MONTHS["time"] + 1 / 3)
    late = nph.MilestoneSurvival(40, margin=-0.1, alternative="longer")
    text = outputs.report(compared(frame, analyses=[late], primary=late))
    assert "primary analysis is Survival at 40 months (margin -10 percentage points)" in text
    assert "is (0, 10.333] months." in text
    assert "other analyses" not in text


def test_a_stratified_mean_says_how_the_strata_are_averaged():
    notes = compared(TWO, analyses=["RMST"], strata="age").summary["note"]
    assert notes.str.contains("averages the strata, weighted by their size").all()
