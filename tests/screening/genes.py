"""scikit-survival's breast cancer genes, with values by R's maxstat and a million permutations."""

import numpy as np
from sksurv.datasets import load_breast_cancer

X, Y = load_breast_cancer()

# The statistic, the cut and p: by the log-rank test, and by MaxCombo's four weightings.
BEST_CUTS = {
    "X200726_at": [(1.7444166538, 11.3232693082, 0.5856), (1.7942778360, 11.3232693082, 0.711349)],
    "X200965_s_at": [(2.6131492371, 10.7982008016, 0.118), (2.7471546716, 10.7982008016, 0.137551)],
    "X201068_s_at": [(1.9702255088, 12.0789283796, 0.4242), (2.7920605039, 12.1101024849, 0.1239)],
    "X203306_s_at": [(4.4532909405, 10.2136093020, 2.93e-4), (4.4532909405, 10.213609302, 7.07e-4)],
}
# For the ten highest values: the saddlepoint's z by those weightings, and the log-rank tail.
HIGHEST_TEN = {
    "X200726_at": ([-0.3786, -0.0714, -0.4134, -0.1677], 0.332491),
    "X200965_s_at": ([-1.0567, -0.6342, -1.0978, -0.668], 0.160574),
    "X201068_s_at": ([1.1373, 0.6231, 1.1931, 0.7646], 0.123286),
    "X203306_s_at": ([-0.3658, -0.9275, -0.2562, -0.8669], 0.340615),
}


def plain_scores(time, event):
    """Each patient's event less the Nelson-Aalen estimate at their time."""
    time, event = np.asarray(time), np.asarray(event)
    at_risk = (time[None] >= time[:, None]).sum(axis=1)
    return event - (time[None] <= time[:, None]) @ (event / at_risk)
