"""Features in a table of their own reach the right patients, or are refused."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

import lifelines_nph as nph

from ..datasets import random_trial

WHOLE = random_trial(0, 80)[["time", "event"]]
WHOLE["x"] = (WHOLE["time"].rank() + np.arange(80) > 80).astype(int)
RATIO = CoxPHFitter().fit(WHOLE, "time", "event").hazard_ratios_["x"]
IDS = {"text": [f"S{i}" for i in range(80)], "numbers": np.random.default_rng(0).permutation(80)}


def two_files(kind):
    whole = WHOLE.assign(id=IDS[kind])
    shuffled = whole[["id", "x"]].sample(frac=1, random_state=1).reset_index(drop=True)
    return whole.drop(columns="x"), shuffled


def ratio(df, features, **options):
    summary = nph.FeatureScreen().fit(df, "time", "event", features, **options).summary
    return summary["hazard ratio"].item()


@pytest.mark.parametrize("kind", IDS)
def test_ids_match_the_rows(kind):
    df, features = two_files(kind)
    indexed = features.set_index("id")
    extra = pd.concat([features[:2].assign(id=-1), features])
    found = [ratio(df, one, id_col="id") for one in (features, indexed, indexed["x"], extra)]
    found += [ratio(df.set_index("id"), one) for one in (indexed, indexed["x"])]
    assert found == pytest.approx([RATIO] * 6, rel=1e-4)


@pytest.mark.parametrize("kind", IDS)
def test_ids_that_contradict_the_pairing_are_refused(kind):
    df, features = two_files(kind)
    pairs = [(df, features), (df, features.set_index("id")), (df.set_index("id"), features)]
    pairs += [(df, features.rename(columns={"id": "sample"}))] * (kind == "text")
    for pair in pairs:
        with pytest.raises(ValueError, match=r"rows do not match.*set_index"):
            ratio(*pair)


def test_absent_and_repeated_ids_and_the_outcome_are_named():
    df, features = two_files("text")
    with pytest.raises(ValueError, match="no row for 'S3'"):
        ratio(df, features.query("id != 'S3'"), id_col="id")
    with pytest.raises(ValueError, match="several rows for 'S3'"):
        ratio(
            df.set_index("id"), pd.concat([features, features.query("id == 'S3'")]).set_index("id")
        )
    with pytest.raises(ValueError, match="'time', 'event' cannot be a feature"):
        ratio(df, WHOLE[::-1])
