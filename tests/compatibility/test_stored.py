"""Results pickled by every release still open, whole."""

import gzip
import io
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from lifelines_nph import HypothesisGraph, Monitor, ZmaxTest
from lifelines_nph.design import Piecewise, Trial
from lifelines_nph.utils.stored import PICKLE_FORMAT

from . import record

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", range(1, PICKLE_FORMAT + 1))
def test_stored_results_print_and_plot_as_they_did(version):
    """Each file holds results for simulated data, each paired with its summary as CSV."""
    pairs = pickle.loads(gzip.decompress((STORED / f"format-{version}.pickle.gz").read_bytes()))
    assert len(pairs) >= 15
    for result, summary in pairs:
        table = result.summary
        if isinstance(result, Monitor) and version < 3:  # its hazard ratio was the score's
            table = table.assign(**{"hazard ratio": table["score HR"]})
        columns = pd.read_csv(io.StringIO(summary)).columns[table.index.nlevels :]
        assert table[columns].round(6).to_csv() == summary
        assert "<table" in result._repr_html_()
        if hasattr(result, "plot"):
            assert np.ravel(result.plot())[0].figure.axes
            plt.close()


def test_a_newer_format_is_refused_with_advice():
    with pytest.raises(ValueError, match="Upgrade"):
        ZmaxTest().__setstate__({"format": PICKLE_FORMAT + 1, "state": {}})


def test_a_stored_monitor_opens_whole_and_goes_on():
    path = STORED / "monitor-format-1.json"
    monitor = Monitor.load(path)
    first = monitor.summary.loc[1]
    assert (first["events"], first["decision"]) == (70, "continue")
    assert first["bound"] == pytest.approx(2.9626, abs=2e-4)  # gsDesign's, at half the events
    trial = Trial(200, 0.1, Piecewise([1, 0.6], [2]), accrual_time=6, events=140)
    monitor.add_look(trial.sample(3), "duration", "event", "arm", control=0, final=True)
    assert monitor.summary.loc[1].equals(first)
    assert monitor.summary["alpha spent"].iloc[-1] == 0.025


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
def test_files_that_hold_findings_open_whole_and_go_on():
    monitor = Monitor.load(STORED / "monitor-format-3.json")
    graph = HypothesisGraph.load(STORED / "graph-format-2.json")
    for stored, live, go_on in (
        (monitor, record.first_look(record.PLANS["margin"]), record.last_look),
        (graph, record.first_graph_look(), record.last_graph_look),
    ):
        assert len(stored.warnings_) == len(live.warnings_)
        pd.testing.assert_frame_equal(go_on(stored).summary, go_on(live).summary)
    assert "-10 percentage points" in monitor.to_markdown(figures=False)
