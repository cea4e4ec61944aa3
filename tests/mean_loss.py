"""An estimator written outside the package, as "Adding a test" in the manual shows it."""

from functools import cached_property

from lifelines_nph.core.method import Estimand
from lifelines_nph.estimation.curve_means import ArmMeans, area_under
from lifelines_nph.estimation.up_to_tau import UpToTau

MEAN_LOSS = Estimand(
    "Mean loss",
    "The mean loss is the time after the event, up to a horizon.",
    unit="time",
    benefit=-1,
)


def area_above(table, follow_up, horizon):
    under = area_under(table, follow_up, horizon)
    return ArmMeans(horizon - under.estimate, -under.gradient)


class MeanLoss(UpToTau):
    @cached_property
    def _method(self):
        return self._contrast(MEAN_LOSS, area_above)
