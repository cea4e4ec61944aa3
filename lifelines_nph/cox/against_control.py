"""The ordinary Cox hazard ratio of each arm against control, for tables and figures."""

from typing import Any

from ..aliases import Ties
from ..distributions.p_values import normal_quantile
from ..linear.form import wald_limits
from ..samples.arrays import Array
from ..tables.study import Study
from .model import CoxModel


def pairs_with_control(study: Study) -> dict[Any, Study]:
    """Each other arm beside control."""
    if study.sample.arm is None:
        return {study.treatment: study}
    return {label: study.pair(0, place)[0] for place, label in enumerate(study.labels) if place}


def cox_ratio(model: CoxModel, level: float) -> Array:
    """The treatment's hazard ratio and its Wald limits; NaN if it is not finite."""
    return wald_limits(*model.treatment_effect, normal_quantile((1 - level) / 2), is_log=True)


def ties_of(analysis: object) -> Ties:
    """The rule for ties of a Cox ratio that is shown beside an analysis: its own, if it has one."""
    return getattr(analysis, "ties", "efron")
