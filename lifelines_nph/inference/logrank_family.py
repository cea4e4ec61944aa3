"""The common course of the tests that are built on weighted log-rank scores."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.finding import Direction, Finding
from ..linear.follow_up import STRATIFY, is_followed_unequally, unequal_follow_up
from ..reporting import plots
from ..samples.arrays import Array, common_sign
from ..utils.aliases import Axes
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..weightings import FlemingHarrington, blocks_for, label_weightings, weigh
from .approximation import FEW_EVENTS, events_by_arm, few_events, small_group
from .base import event_counts, require_comparison
from .early_harm import hidden_reversal
from .linear_test import LinearTest
from .rules import Measure
from .weighted_scores import ScoreMethod, score_form

_ALIKE_IN_SIZE, _LEAST_VARIANCE = 0.2, 20  # the correction then moves a z of 3 by under 0.1
_FAR_IN_THE_TAIL = 1e-4  # of alpha: there the correction is no better than the plain test
_ROUGH_CORRECTION = (
    "This far into the tail the correction is rough, and p may be off by orders of magnitude."
)


class ScoreTest(LinearTest):
    """A test of weighted scores, with an asymptotic, corrected or permutation p-value."""

    _observed: Measure

    @cached_property
    @abstractmethod
    def _method(self) -> ScoreMethod: ...

    def _fit(self) -> None:
        sample, table, method = self._study.sample, self._study.sample.table, self._method
        require_comparison(table)
        self._observed = method.rule.measure(method.form(sample), table).of(slice(None))
        if sample.covariates is not None:
            plain = score_form(sample, method.weightings)
            self._note_adjustment(self._observed.form.variance, plain.variance)
        self._check_weights()
        self.warnings_ += few_events(self, self._study)
        if self.p_method == "saddlepoint" and is_followed_unequally(sample):
            remedy = f"{STRATIFY}, or use p_method='corrected'."
            self.warnings_.append(unequal_follow_up("the groups", remedy))
        if self.p_method == "permutation":
            self._permute()
            p = self._permutation_p(self._null[:, :1], self._observed.evidence)
        else:
            p = method.rule.p_value(self._observed)
            if p.error[0] > 1e-3 * p.p[0]:
                self.warnings_.append(
                    Caution("The p-value's integration error is above 0.1% of it.")
                )
        self._keep(self._observed.statistic[0], p)
        if self._is_overcorrected() and self.p_value > self.alpha / 100:
            self.warnings_.append(
                Caution(_ROUGH_CORRECTION, "Check it with p_method='permutation'.")
            )
        if self.rejected_:
            self.warnings_ += hidden_reversal(
                self._study, method.weightings, method.alternative, self._side_found()
            )

    @abstractmethod
    def _direction(self) -> Direction:
        """Which arm the test favours."""

    def _side_found(self) -> int:
        """Negative if what the test found is a benefit of treatment; 0 without a direction."""
        return self._direction().sign

    def _decision_cautions(self) -> list[Caution]:
        cautions = super()._decision_cautions()
        if cautions or not self.rejected_ or events_by_arm(self._study.sample).min() < FEW_EVENTS:
            return cautions
        return small_group(self, self._study, self.p_value)

    def _is_beyond_doubt(self) -> bool:
        sample = self._study.sample
        if sample.covariates is None and not sample.is_robust:
            if self.p_value < self.alpha * _FAR_IN_THE_TAIL:
                return True
            if not self.alpha / 5 < self.p_value < 5 * self.alpha and self._is_nearly_symmetric():
                return True
        return super()._is_beyond_doubt()

    def _is_nearly_symmetric(self) -> bool:
        """Whether the arms stay alike in size, and each weighting counts many events."""
        weightings, sample = self._method.weightings, self._study.sample
        imbalance, peaks = 0.0, np.zeros(len(weightings))
        for block in blocks_for(weightings, sample.table):
            imbalance += np.abs(1 - 2 * block.share_treated[0]) @ block.events[0]
            peaks = np.maximum(peaks, np.abs([weigh(w, block)[0] for w in weightings]).max(axis=1))
        is_broad = self._observed.form.variance[0] >= _LEAST_VARIANCE * np.square(peaks)
        return bool(imbalance / sample.n_events < _ALIKE_IN_SIZE and is_broad.all())

    def _is_overcorrected(self) -> bool:
        """Whether the correction moves a large z by so much that its cubic no longer holds."""
        form = self._observed.form
        if form.corrected_z is None or self.p_method != "corrected":
            return False
        plain = form._replace(corrected_z=None).z
        return bool(((np.abs(plain) > 4) & (np.abs(form.z - plain) > np.abs(plain) / 4)).any())

    def _check_weights(self) -> None:
        is_idle = self._observed.form.variance[0] == 0
        if not is_idle.any():
            return
        idle = ", ".join(np.array(self._labels)[is_idle])
        problem = f"Every weight of {idle} is zero at the event times that compare the arms"
        if is_idle.all():
            raise NoInformationError(Caution(f"{problem}.", "Choose a weighting that covers them."))
        self.warnings_.append(Caution(f"{problem}, so the test uses the other weightings alone."))

    def _conclude(self) -> Finding:
        finding = replace(super()._conclude(), direction=self._direction())
        if self._is_overcorrected():
            return replace(finding, notes=[*finding.notes, _ROUGH_CORRECTION])
        return finding

    @property
    def counts_(self) -> pd.DataFrame:
        """Each arm's ``observed`` and ``expected`` events, with any sampling weights."""
        return event_counts(self._study)

    @cached_property
    def _z(self) -> Array:
        return self._observed.form.z[0]

    @property
    def _labels(self) -> list[str]:
        return label_weightings(self._method.weightings)

    def _score_table(self) -> pd.DataFrame:
        form = self._observed.form
        columns = {"z": form.z[0], "score": form.estimate[0], "variance": form.variance[0]}
        return pd.DataFrame(columns, index=pd.Index(self._labels, name="weighting"))

    def _facts(self) -> dict[str, str]:
        name = "weightings" if len(self._labels) > 1 else "weighting"
        compares = "cumulative incidences, by Gray's test" if self._has_competing else ""
        return {"compares": compares, name: ", ".join(self._labels)} | super()._facts()

    def _weight_sign(self, index: int) -> int:
        """The sign that one weighting has wherever the arms are compared; 0 if it has both."""
        weighting, table = self._method.weightings[index], self._study.sample.table
        if isinstance(weighting, FlemingHarrington):  # never negative
            return 1
        return common_sign(weigh(weighting, table)[table.variance > 0])

    def _direction_of(self, index: int, basis: str) -> Direction:
        """Which arm one weighting's score favours."""
        if (sign := self._weight_sign(index)) == 0:
            why = f"{self._labels[index]} changes sign over time, so the test favours neither arm."
            return Direction("neither", why)
        return Direction.of(sign * self._z[index], basis)

    def _plot_weights(self, ax: Axes | None, selected: int | None, title: str) -> Axes:
        table, z = self._study.sample.table, self._z
        parts = zip(self._labels, self._method.weightings, z, strict=True)
        weights = {f"{label}: z = {value:.2f}": weigh(w, table)[0] for label, w, value in parts}
        time_label = self._study.duration_name
        return plots.plot_weights(ax, table.time[0], weights, selected, time_label, title)
