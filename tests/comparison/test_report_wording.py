"""What a study report says of sides, of harm, and of what it could not estimate."""

import numpy as np
import pandas as pd
import pytest

import lifelines_nph as nph
from lifelines_nph.comparison.study_report import Heading
from lifelines_nph.reporting.document import Illustration, Table, Text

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
    blocks = compared(frame, **settings)._report(Heading(None, None), 2)
    notes = [note for block in blocks if isinstance(block, Table) for note in block.notes]
    return blocks, " ".join([*(block.text for block in blocks if isinstance(block, Text)), *notes])


def test_a_one_sided_report_of_three_arms_states_harm_and_every_side():
    settings = {"analyses": ["MaxCombo", "Cox HR"], "primary": "MaxCombo"}
    _, text = report(THREE, contrasts="control", alternative="longer", **settings)
    assert "favours 'a'" in text.partition("For b vs a")[2].partition("For c vs a")[0]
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
    assert "The estimate favours 'a'" in text
    assert "is rough, in: age >=75." in text


def test_a_refused_tau_says_how_to_get_rmst_for_several_arms():
    with pytest.raises(ValueError, match="name 'RMST' in analyses"):
        compared(THREE, contrasts="control", tau=8)
    result = compared(THREE, contrasts="control", tau=8, analyses=["Log-rank", "RMST"])
    assert result.summary.filter(like="RMST", axis=0)["estimate"].notna().sum() == 2
