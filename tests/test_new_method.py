"""An estimator from outside the package goes everywhere, and is described in its own words."""

import ast
import json
from functools import cached_property
from pathlib import Path

import pytest

import lifelines_nph as nph
from lifelines_nph import design
from lifelines_nph.core.analysis import Analysis
from lifelines_nph.core.method import Method
from lifelines_nph.core.support import Feature, refusal

from . import mean_loss
from .mean_loss import MEAN_LOSS, MeanLoss
from .outputs import no_images, one_line, report  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_images")
ROOT = Path(__file__).parents[1]
COLUMNS = "duration", "event", "arm"
LONGER = {"alternative": "longer", "alpha": 0.025}
TRIAL = design.Trial(400, 0.1, 0.55, accrual_time=6, events=300)
DATA = TRIAL.sample(1).assign(arm=lambda df: df["arm"].map({0: "Old", 1: "New"}), unit="months")
LOSS, RMST = MeanLoss(10, **LONGER), nph.RMST(10, **LONGER)


def check_words(text):
    assert "Mean loss" in text or "mean loss" in text
    assert not any(word in text for word in ("RMST", "Survival at", "restricted mean"))
    assert "longer with Old" not in text


def test_it_runs_through_fit_compare_a_report_power_and_a_saved_monitor(tmp_path):
    # The time lost is the horizon less the RMST, so each difference is the other's negative.
    loss, rmst = (test.fit(DATA, *COLUMNS, control="Old") for test in (LOSS, RMST))
    difference = -rmst.summary.loc["difference", "estimate"]
    assert loss.summary.loc["difference", "estimate"] == pytest.approx(difference)
    assert loss.p_value == pytest.approx(rmst.p_value)
    assert "Time to event is longer with New." in one_line(loss)

    result = nph.compare(DATA, *COLUMNS, control="Old", primary=LOSS, analyses=["Log-rank"])
    page = report(result)
    check_words(page)
    assert f"Mean loss: the difference is {difference:.2f} months" in page
    assert f"{MEAN_LOSS.definition} A difference below 0, or a ratio below 1, means a long" in page

    assert design.power(TRIAL, LOSS) == pytest.approx(design.power(TRIAL, RMST))
    check_words(report(design.sample_size(TRIAL.replace(events=None, follow_up=12), LOSS, 0.99)))

    def first_look(test):
        so_far = nph.cut_data(DATA, "duration", "event", "enrolled", events=240)
        monitor = nph.Monitor(nph.GroupSequential(test, [0.8], spending=[1e-6]), 300)
        return monitor.add_look(so_far, *COLUMNS, control="Old")

    first_look(LOSS).save(tmp_path / "monitor.json")
    loaded, twin = nph.Monitor.load(tmp_path / "monitor.json"), first_look(RMST)
    for monitor in (loaded, twin):
        monitor.add_look(DATA, *COLUMNS, control="Old", final=True)
    assert loaded.summary["bound"].tolist() == pytest.approx(twin.summary["bound"].tolist())
    assert loaded.summary["decision"].tolist() == ["continue", "rejected"]
    check_words(page := report(loaded))
    assert "A negative statistic means a longer time to event with New than with Old." in page
    assert MEAN_LOSS.definition in page


def test_harm_is_read_by_its_own_sign():
    plan = nph.GroupSequential(MeanLoss(10), [0.9])
    monitor = nph.Monitor(plan, 330).add_look(DATA, *COLUMNS, control="New")
    assert monitor.summary["decision"].item() == "stop for harm"


def test_a_file_names_an_analysis_that_has_not_been_imported(tmp_path):
    class Passing(MeanLoss):
        pass

    nph.Monitor(nph.GroupSequential(Passing(10)), 300).save(path := tmp_path / "monitor.json")
    assert json.loads(path.read_text())["plan"]["test"]["class"].endswith("Passing")
    Passing.__qualname__ = "Renamed"
    with pytest.raises(ValueError, match=r"Passing, which this program has not defined\. Import"):
        nph.Monitor.load(path)


def test_the_manual_shows_this_estimator():
    code = Path(mean_loss.__file__).read_text().split("\n\n", 1)[1]
    assert code in (ROOT / "docs" / "development.md").read_text("utf-8")


def test_a_method_that_lists_nothing_is_refused_everything():
    method = Method(label="Bare", description=[], alpha=0.05)
    free = Feature.PERMUTATION | Feature.CORRECTED | Feature.SADDLEPOINT
    free |= Feature.MARGIN | Feature.DATA
    for feature in Feature:
        if feature not in free:
            assert "Bare" in refusal(method, feature).fact
            assert refusal(method, feature).remedy


def descendants(kind):
    return {name for one in kind.__subclasses__() for name in {one.__name__} | descendants(one)}


def test_few_places_ask_what_class_a_method_is():
    assert all(getattr(nph, name) for name in nph.__all__)  # each is defined on first use
    classes, branches = descendants(Analysis) | descendants(Method), []
    for path in (ROOT / "lifelines_nph").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            is_check = getattr(getattr(node, "func", None), "id", "") in (
                "isinstance",
                "issubclass",
            )
            if is_check or isinstance(node, ast.MatchClass | ast.Compare):
                names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
                branches += [f"{path.name}:{node.lineno}"] * bool(names & classes)
    assert len(branches) <= 4, branches


def test_a_unit_that_reports_do_not_know_is_refused():
    class InPercent(MeanLoss):
        @cached_property
        def _method(self):
            return self._contrast(MEAN_LOSS._replace(unit="percent"), mean_loss.area_above)

    with pytest.raises(ValueError, match=r"unit must be .*'share'"):
        InPercent(10)
