"""A monitor's statistics, bounds, p-value and futility, worked out from the risk sets."""

import numpy as np
import pytest
from scipy import linalg, stats

import lifelines_nph as nph

from ..datasets import COLUMNS, load
from ..direct import risk_sets

pytestmark = pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")


def looks_at_rossi():
    """The data at week 45 and at the end, had the men been released over 26 weeks."""
    final = load("rossi")
    window = 45 - final.index % 26
    interim = final.assign(
        time=np.minimum(final["time"], window), event=final["event"] * (final["time"] <= window)
    )
    return interim, final


def scores(frame, gammas=(0,)):
    """The FH(0, gamma) scores and their covariance."""
    arm, score, covariance = frame["arm"].to_numpy(), 0, 0
    for _, at_risk, dying, survival in risk_sets(frame):
        n, d, share = at_risk.sum(), dying.sum(), arm[at_risk].mean()
        weights = (1 - survival) ** np.array(gammas)
        score += weights * (arm[dying].sum() - d * share)
        covariance += np.outer(weights, weights) * d * share * (1 - share) * (n - d) / (n - 1)
    return score, covariance


@pytest.mark.parametrize(
    ("method", "gammas"), [(nph.WeightedLogrankTest, [0]), (nph.ZmaxTest, [0, 1])]
)
def test_bounds_and_the_stagewise_p_match_scipys_normal_integral(method, gammas):
    interim, final = looks_at_rossi()
    plan = nph.GroupSequential(method(alternative="longer", alpha=0.025), [0.6], spending="pocock")
    monitor = nph.Monitor(plan, 114).add_look(interim, *COLUMNS)
    summary = monitor.add_look(final, *COLUMNS, final=True).summary
    (u1, v1), (u2, v2) = scores(interim, gammas), scores(final, gammas)
    covariance = np.tile(v1, (2, 2)) + linalg.block_diag(0 * v1, v2 - v1)
    deviations = np.sqrt(np.diag(covariance))
    z = (np.concatenate([u1, u2]) / deviations).reshape(2, -1).min(axis=1)
    joint = stats.multivariate_normal(cov=covariance, seed=0)

    def crossing(*levels):
        return 1 - joint.cdf(np.repeat(levels, len(gammas)) * deviations)

    first, last = summary["bound"]
    spent = [0.025 * np.log1p((np.e - 1) * interim["event"].sum() / 114), 0.025]
    assert summary["test_statistic"].tolist() == pytest.approx(z, abs=1e-9)
    assert summary["alpha spent"].tolist() == pytest.approx(spent)
    # scipy integrates to about 1e-5.
    assert [crossing(first, 10), crossing(first, last)] == pytest.approx(spent, abs=5e-5)
    assert monitor.p_value == pytest.approx(crossing(first, -z[1]), abs=5e-5)


@pytest.mark.parametrize(
    ("alternative", "decisions"),
    [
        ("longer", ["stop for futility", "continue"]),
        ("two-sided", ["stop for futility", "continue"]),
        ("shorter", ["continue", "stop for futility"]),
    ],
)
def test_futility_turns_at_the_directly_computed_hazard_ratio(alternative, decisions):
    interim, _ = looks_at_rossi()
    score, variance = scores(interim)
    test, ratio = nph.WeightedLogrankTest(alternative=alternative), np.exp(score / variance).item()
    for limit, decision in zip((0.999 * ratio, 1.001 * ratio), decisions, strict=True):
        monitor = nph.Monitor(nph.GroupSequential(test, [0.3], futility_hr=limit), 250)
        assert monitor.add_look(interim, *COLUMNS).summary["decision"].item() == decision
