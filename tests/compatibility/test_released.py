"""Each release's signatures, results and pickles still hold."""

import gzip
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

from . import record

RELEASES = sorted(path.name.removesuffix(".json.gz") for path in record.STORED.glob("*.json.gz"))
# The rows of summaries that were wrong in a release: a limit of 0, and RMST at the default τ.
CORRECTED = {"km": [1], "compare": [10, 11]}
pytestmark = pytest.mark.parametrize("release", RELEASES)


def stored(release, suffix):
    return gzip.decompress((record.STORED / f"{release}.{suffix}.gz").read_bytes())


def assert_same_numbers(now, then, name):
    for key, values in then.items():
        kept = np.ones(len(values), dtype=bool)
        if key.startswith("summary/"):
            kept[CORRECTED.get(name, [])] = False
        ours, theirs = np.array(now[key])[kept], np.array(values)[kept]
        np.testing.assert_allclose(ours, theirs, 1e-6, 1e-12, err_msg=f"{name}: {key}")


def test_every_call_that_worked_still_does(release):
    now = record.signatures()
    for name, parameters in json.loads(stored(release, "json"))["signatures"].items():
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in parameters), name
        required = [p for p in now[name] if "_empty" in p[2] and not p[1].startswith("VAR")]
        assert all(parameter in parameters for parameter in required), name


def test_results_are_the_same_seeded_ones_too(release):
    now = record.results()[1]
    for name, values in json.loads(stored(release, "json"))["results"].items():
        assert_same_numbers(now[name], values, name)


def test_pickles_open_whole(release):
    values = json.loads(stored(release, "json"))["results"]
    for name, result in pickle.loads(stored(release, "pickle")).items():
        assert_same_numbers(record.numbers(result), values[name], name)
        result.print_summary()
        if hasattr(result, "get_params"):
            assert type(result)(**result.get_params()).get_params() == result.get_params()
        if hasattr(result, "sample"):
            assert len(result.sample(3)) > 100
        if hasattr(result, "plot") and "everything" not in name:
            assert result.plot().figure.axes
            plt.close()
