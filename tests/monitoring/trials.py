"""The trial that the tests of a look's context share."""

import lifelines_nph as nph
from lifelines_nph.design import Trial, from_median

COLUMNS = "duration", "event", "arm"
LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK, MAXCOMBO = nph.WeightedLogrankTest(**LONGER), nph.MaxComboTest(**LONGER)


def trial(ratio, **changes):
    return Trial(600, from_median(12), ratio, accrual_time=18, events=420).replace(**changes)


def cut(data, events):
    return nph.cut_data(data, "duration", "event", "enrolled", events=events)


def monitor(test=LOGRANK, **settings):
    return nph.Monitor(nph.GroupSequential(test, [0.5], **settings), 420)


def graph(test=LOGRANK, **settings):
    plan = nph.GroupSequential(test, [0.5])
    return nph.HypothesisGraph({"OS": nph.Hypothesis(plan, 420, alpha=test.alpha, **settings)})
