"""The forecast's intervals, against its model's predictive distribution computed directly."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from lifelines_nph import EventForecast

CUT, N_TRIALS, N_DRAWS = 100, 4000, 20_000
KNOTS = CUT * (11 ** (np.arange(31) / 10) - 1) / 10


def posterior(time, event):
    """The normal approximation for the log hazards, whose prior is a walk with steps of sd 0.35."""
    events = np.histogram(time[event], KNOTS)[0]
    exposure = np.clip(time[:, None] - KNOTS[:-1], 0, np.diff(KNOTS)).sum(axis=0)
    steps = np.diff(np.eye(30), axis=0) / 0.35
    prior = steps.T @ steps

    def gradient(log_hazard):
        return exposure * np.exp(log_hazard) - events + prior @ log_hazard

    def precision(log_hazard):
        return prior + np.diag(exposure * np.exp(log_hazard))

    mode = optimize.root(gradient, np.full(30, np.log(event.sum() / time.sum())), jac=precision)
    assert mode.success
    return stats.multivariate_normal(mode.x, np.linalg.inv(precision(mode.x)))


def chance_of_event(hazard, dropout, date):
    """For a patient who is at risk at the cut, in each draw; dropout competes with the event."""
    leaving = hazard + dropout
    gone = leaving * np.diff(np.clip(KNOTS, CUT, date))
    reaches_bin = np.exp(gone - gone.cumsum(axis=1))
    return (reaches_bin * -np.expm1(-gone) * hazard / leaving).sum(axis=1)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@pytest.mark.parametrize("date", [120, 200])
def test_counts_ahead_are_quantiles_of_a_binomial_mixed_over_the_posterior(date):
    # All enrol on day 0, so given the hazard and the dropout, the further events are binomial.
    rng = np.random.default_rng(0)
    lifetime = rng.exponential(300, 300)
    time, event = np.minimum(lifetime, CUT), lifetime < CUT
    table = pd.DataFrame({"time": time, "event": event, "day": 0})
    forecast = EventForecast(N_TRIALS, rng=0).fit(table, "time", "event", "day", date=CUT)
    further = forecast.events_by(date).iloc[0] - event.sum()

    hazard = np.exp(posterior(time, event).rvs(N_DRAWS, random_state=rng))
    dropout = rng.gamma(0.5, 1 / time.sum(), (N_DRAWS, 1))
    count = stats.binom((~event).sum(), chance_of_event(hazard, dropout, date))
    for column, level in {"lower": 0.05, "estimate": 0.5, "upper": 0.95}.items():
        error = 4 * np.sqrt(level * (1 - level) * (1 / N_TRIALS + 1 / N_DRAWS))  # four sd
        assert count.cdf(further[column] - 1).mean() < level + error, column
        assert count.cdf(further[column]).mean() > level - error, column
