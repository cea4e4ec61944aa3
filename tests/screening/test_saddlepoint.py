"""The saddlepoint p-value, against its formula and against permutation."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import lifelines_nph as nph
from lifelines_nph.design import Trial, power, simulate
from lifelines_nph.distributions.saddlepoint import Saddlepoint

from ..datasets import COLUMNS, load, random_trial, repeated
from .genes import HIGHEST_TEN, X, Y, plain_scores

SADDLE = {"p_method": "saddlepoint"}


@pytest.mark.parametrize("gene", HIGHEST_TEN)
def test_the_ten_highest_values_of_a_gene(gene):
    z, tail = HIGHEST_TEN[gene]
    test = nph.MaxComboTest(**SADDLE).fit(X, Y, group_col=X[gene].rank() > len(X) - 10)
    assert_allclose(test.components_["z"], z, atol=1e-3)  # the reference is interpolated too
    assert test.components_["p"].iloc[0] / 2 == pytest.approx(tail, abs=0.03)


@pytest.mark.parametrize(("n", "size", "n_strata"), [(200, 8, 1), (150, 40, 3), (2500, 12, 1)])
def test_z_solves_skovgaards_equations(n, size, n_strata):
    frame = random_trial(1, n, tied=False).assign(site=np.arange(n) % n_strata)
    frame["arm"] = (frame["age"].rank() > n - size).astype(int)
    parts = [part for _, part in frame.groupby("site")]
    scores = np.concatenate([plain_scores(part["time"], part["event"]) for part in parts])
    arm, site = (np.concatenate([part[name] for part in parts]) for name in ("arm", "site"))
    design = np.column_stack([np.eye(n_strata)[site], scores])
    share = np.array([part["arm"].mean() for part in parts])
    start = np.append(special.logit(share), 0)
    root = optimize.root(lambda x: design.T @ (special.expit(design @ x) - arm), start, tol=1e-13).x
    p, null = special.expit(design @ root), share[site]
    r = np.sign(root[-1]) * np.sqrt(
        2 * (special.rel_entr(p, null) + special.rel_entr(1 - p, 1 - null)).sum()
    )
    curvature = np.linalg.det(design.T * p * (1 - p) @ design)
    u = root[-1] * np.sqrt(curvature / np.bincount(site, null * (1 - null)).prod())
    ours = nph.WeightedLogrankTest(**SADDLE).fit(frame, *COLUMNS, strata="site")
    assert ours.test_statistic == pytest.approx(r + np.log(u / r) / r, abs=2e-4)


def test_the_tail_is_that_of_every_arrangement():
    frame = random_trial(2, 60, tied=False)
    scores = plain_scores(frame["time"], frame["event"])
    groups = np.array([*itertools.combinations(range(60), 3)])
    totals = scores[groups].sum(axis=1)
    for count in (1000, 100, 10):
        group = groups[np.argsort(totals)[-count]]
        test = nph.WeightedLogrankTest(alternative="shorter", **SADDLE)
        p = test.fit(frame, "time", "event", frame.index.isin(group)).p_value
        assert p == pytest.approx(count / len(totals), rel=0.25)
    extreme = frame.index.isin(groups[totals.argmax()])
    assert test.fit(frame, "time", "event", extreme).p_value == pytest.approx(1 / math.comb(60, 3))


def test_a_group_without_events_gets_the_chance_of_that():
    frame = load("rossi")
    marked = frame.index.isin(frame.query("event == 0").index[:12])
    test = nph.WeightedLogrankTest(alternative="longer", **SADDLE).fit(
        frame, "time", "event", marked
    )
    # Four who were arrested in the last week have other scores than the 318 who never were.
    assert test.p_value == pytest.approx(stats.hypergeom.pmf(12, 432, 318, 12))


@given(st.integers(0, 999), st.integers(3, 40), st.integers(1, 39), st.booleans())
def test_z_rises_with_the_score_and_respects_the_number_of_arrangements(seed, n, size, tied):
    frame, size = random_trial(seed, n, tied), min(size, n - 1)
    scores = plain_scores(frame["time"], frame["event"])
    totals = np.linspace(np.sort(scores)[:size].sum(), np.sort(scores)[-size:].sum(), 300)
    z = Saddlepoint([scores[None]]).z(totals[:, None], np.full((300, 1), size))[:, 0]
    assert (np.diff(z) > -1e-9).all()
    assert special.ndtr(-np.abs(z)).min() >= (1 - 1e-9) / math.comb(n, size)


def test_counts_and_the_choice_of_control_change_nothing():
    frame, test = random_trial(0), nph.MaxComboTest(**SADDLE)
    p = test.fit(repeated(frame), *COLUMNS, strata="stratum").p_value
    counted = test.fit(frame, *COLUMNS, strata="stratum", weights_col="count", control=1)
    assert counted.p_value == pytest.approx(p, rel=1e-6)


def test_simulation_runs_it_and_the_rest_is_refused():
    trial, test = Trial(60, control=0.1, accrual_time=6, follow_up=12), nph.ZmaxTest(**SADDLE)
    result = simulate(trial, {"Zmax": test}, 3, p_values=True)
    alone = test.fit(result.sample(2), "duration", "event", "arm")
    assert result.trials.loc["Zmax", "p"].iloc[2] == pytest.approx(alone.p_value)
    refused = (
        lambda: power(trial, test),
        lambda: nph.MultiArmTest(test),
        lambda: nph.GroupSequential(test, [0.5]),
        lambda: nph.ProjectionTest(**SADDLE),
        lambda: nph.RMST(**SADDLE),
        lambda: test.fit(random_trial(0), *COLUMNS, covariates="age", randomised=True),
    )
    for call in refused:
        with pytest.raises(ValueError, match="saddlepoint"):
            call()


@pytest.mark.parametrize(("size", "told"), [(6, "or 'saddlepoint'"), (14, "by the saddlepoint")])
def test_a_small_group_warns_and_the_remedy_ends_the_warning(size, told):
    frame = load("rossi")
    early = frame.index.isin(frame.sort_values("time", kind="stable").index[: 11 * size : 11])
    with pytest.warns(nph.AnalysisWarning, match=told):
        plain = nph.WeightedLogrankTest().fit(frame, "time", "event", early)
    assert (
        nph.WeightedLogrankTest(**SADDLE).fit(frame, "time", "event", early).p_value
        > 3 * plain.p_value
    )
