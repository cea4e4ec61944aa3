"""Results pickled by every release still open, whole."""

import gzip
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from lifelines_nph import ZmaxTest
from lifelines_nph.configurable import PICKLE_FORMAT

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", range(1, PICKLE_FORMAT + 1))
def test_stored_results_print_and_plot_as_they_did(version):
    """Each file holds results for simulated data, each paired with its summary as CSV."""
    pairs = pickle.loads(gzip.decompress((STORED / f"format-{version}.pickle.gz").read_bytes()))
    assert len(pairs) >= 15
    for result, summary in pairs:
        assert result.summary.round(6).to_csv() == summary
        assert "<table" in result._repr_html_()
        if hasattr(result, "plot"):
            assert result.plot().figure.axes
            plt.close()


def test_a_newer_format_is_refused_with_advice():
    with pytest.raises(ValueError, match="Upgrade"):
        ZmaxTest().__setstate__({"format": PICKLE_FORMAT + 1, "state": {}})
