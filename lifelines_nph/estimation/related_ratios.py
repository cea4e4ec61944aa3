"""The ratios that a reader needs beside Fine and Gray's."""

import math
from dataclasses import replace

import numpy as np

from ..core.finding import Effect, Finding
from ..core.method import Method
from ..core.row import Row
from ..cox.model import CoxModel
from ..cox.ratios import related_samples
from ..distributions.p_values import normal_tail
from ..samples.sample import Sample
from ..tables.study import Study
from ..utils.aliases import Ties
from ..utils.cautions import Caution


def related_rows(study: Study, method: Method, ties: Ties) -> list[Row]:
    """Their rows, each two-sided and against no difference; none if no event competes."""
    rows: list[Row] = []
    for name, sample in related_samples(study.sample).items():
        coefficient, error = CoxModel(sample, ties).treatment_effect
        effect = Effect(name, math.nan, math.nan, math.nan, method.level, coefficient, error)
        z = coefficient / error
        p = normal_tail(np.array([abs(z)]), 2).p[0]
        found = Finding(
            label=name,
            control=study.control_name,
            treatment=study.treatment_name,
            alpha=method.alpha,
            statistic=z,
            p=p,
            rejected=p <= method.alpha,
            effect=effect.within(method.level),
            adjusted_for=study.covariate_names,
        )
        if math.isnan(z):
            found = replace(found, notes=[_why_not_finite(study, sample)])
        rows.append(Row(found, title=name, rank=len(rows) + 1))
    return rows


def _why_not_finite(study: Study, sample: Sample) -> Caution:
    arms = {study.control_name: False, study.treatment_name: True}
    lacking = [name for name, treated in arms.items() if not sample.table.arm(treated)[1].any()]
    reason = f": there are no events of this kind with {' or '.join(lacking)}" if lacking else ""
    return Caution(f"The ratio is not finite{reason}.")
