"""Tests on the largest of several weighted log-rank statistics."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast, get_args

import numpy as np
import pandas as pd

from ..core.finding import Direction, Finding
from ..core.support import Feature
from ..distributions.p_values import count_sides, normal_tail, opposite, toward
from ..reporting.document import Block, Table
from ..reporting.text import number, report_p
from ..utils.aliases import Alternative, Axes, Rng, ScorePMethod
from ..weightings import Weighting, WeightingLike, as_weightings, label_weightings
from .logrank_family import ScoreTest
from .rules import Maximum
from .weighted_scores import ScoreMethod, logrank_method

_CHOICE = (
    "A maximum test takes the most extreme of several weightings, and its p-value allows for that "
    "choice."
)
_ONE_SIDED_CHOICE = (
    "A one-sided maximum test takes the weighting most favourable to the side sought, and its "
    "p-value allows for that choice."
)


class MaximumTest(ScoreTest):
    """The most extreme z among some weightings, referred to their joint distribution."""

    _also_printed = ("components",)
    _p_methods = get_args(ScorePMethod)

    def _maximum_of(self, weightings: Sequence[Weighting], label: str) -> ScoreMethod:
        is_two_sided = self.alternative == "two-sided"
        choice = [_CHOICE if is_two_sided else _ONE_SIDED_CHOICE] if weightings[1:] else []
        return logrank_method(
            weightings,
            Maximum(self.alternative, self.alpha),
            choice,
            Feature.SELECTION,
            label=label,
            statistic_name="|z|" if is_two_sided else "z",
            null_distribution="maximum of correlated normals",
            is_signed=not is_two_sided,
            **self._shared_settings(),
        )

    @property
    def _rule(self) -> Maximum:
        return cast(Maximum, self._method.rule)

    @property
    def _selected(self) -> int:
        return int(self._rule.select(self._z[None])[0])

    @property
    def selected_weighting_(self) -> Weighting:
        """The weighting whose z is the most extreme."""
        return self._method.weightings[self._selected]

    @cached_property
    def components_(self) -> pd.DataFrame:
        """A row for each weighting: ``z``, ``p``, ``adjusted p``, ``score`` and ``variance``."""
        form = self._observed.form
        alone = toward(form.z[0], self.alternative)
        jointly = np.nan_to_num(self._rule.evidence_of_each(form.z)[0])
        if self.p_method == "permutation":
            p = self._permutation_p(self._null[:, 1:], alone)
            adjusted = self._permutation_p(self._null[:, :1], jointly)
        else:
            p = normal_tail(alone, count_sides(self.alternative))
            adjusted = self._rule.tail(jointly, form.correlation_for_maximum.repeat(len(alone), 0))
        table = self._score_table()
        table.insert(1, "p", np.where(np.isnan(alone), np.nan, p.p))
        table.insert(2, "adjusted p", np.where(np.isnan(alone), np.nan, adjusted.p))
        return table

    @property
    def correlation_(self) -> pd.DataFrame:
        """The correlation of the components under no difference."""
        form = self._observed.form
        correlation = np.where(form.variance[0] > 0, form.correlation[0], np.nan)
        return pd.DataFrame(np.minimum(correlation, correlation.T), self._labels, self._labels)

    @cached_property
    def critical_value_(self) -> float:
        """The value that `test_statistic` must pass; negative for ``alternative="longer"``."""
        if self.p_method != "permutation":
            correlation = self._observed.form.correlation_for_maximum
            return self._rule.sign * float(self._rule.critical_evidence(correlation)[0])
        return self._rule.sign * self._permutation_critical_value()

    def _details(self, is_primary: bool, decimals: int) -> list[Block]:
        if not is_primary:
            return []
        table = self.components_
        cells = {
            "z": [number(z, decimals) for z in table["z"]],
            "p alone": [*map(report_p, table["p"])],
            "p allowing for the choice": [*map(report_p, table["adjusted p"])],
        }
        choice, outcome = "most extreme of these", self._study.outcome
        plain = "Gray's test" if self._has_competing else "the log-rank test"
        if self.alternative != "two-sided":
            choice = f"one most favourable to a {outcome.on(self.alternative)} on treatment"
        note = (
            f"The test takes the {choice}, {self._labels[self._selected]}. A z below "
            f"0 means a {outcome.on('longer')} with {self._study.treatment_name}. "
            f"FH(0,0) is {plain}; FH(0,1) stresses late "
            "events, FH(1,0) early ones and FH(1,1) those in the middle."
        )
        cells_by_weighting = pd.DataFrame(cells, table.index.rename("Weighting"))
        return [Table(f"The components of {self._method.label}", cells_by_weighting, [note])]

    def _facts(self) -> dict[str, str]:
        selected, critical = self._labels[self._selected], f"{self.critical_value_:.3f}"
        return super()._facts() | {"selected weighting": selected, "critical value": critical}

    def _side_found(self) -> int:
        selected = self._selected
        return self._weight_sign(selected) * int(np.sign(self._z[selected]))

    def _direction(self) -> Direction:
        selected = self._selected
        return self._direction_of(selected, f"the selected weighting, {self._labels[selected]}")

    def _conclude(self) -> Finding:
        found = super()._conclude()
        if self.alternative == "two-sided" or found.rejected or found.points_the_other_way:
            return found
        # Its p is that of the most favourable weighting, which hides a harm that is only late.
        rule = replace(self._rule, alternative=opposite(self.alternative))
        if not rule.rejects(rule.measure(self._observed.form, self._study.sample.table))[0]:
            return found
        worst = int(rule.select(self._z[None])[0])
        basis = f"the weighting {self._labels[worst]}"
        return replace(found, other_side=self._direction_of(worst, basis))

    def _plot(self, ax: Axes | None) -> Axes:
        title = f"{self._headline}, critical z = {self.critical_value_:.2f}"
        return self._plot_weights(ax, self._selected, title)


class MaxComboTest(MaximumTest):
    """The MaxCombo test: the most extreme of several weighted log-rank statistics.

    The p-value comes from the statistics' joint normal distribution in large samples. That is
    integrated to nine digits where their correlation matrix has rank 3 or less, as the usual four
    do, and otherwise to 0.1%. Neither is random. `plot` draws the weights with their z values.

    Parameters
    ----------
    weightings : list of weightings or str, default "maxcombo"
        See `lifelines_nph.weightings`. The presets, as Fleming-Harrington pairs, are:

        - ``"maxcombo"``: (0,0), (0,1), (1,0), (1,1);
        - ``"lee1996"``: (0,0), (2,0), (0,2), (2,2);
        - ``"lee2007"``: (1,0), (0,1);
        - ``"karrison"``: (0,0), (1,0), (0,1);
        - ``"kosorok-lin"``: (0,0), (0,1), (4,0), (4,1);
        - ``"robust-modest"``: (0,0) and ``Modest(s_star=0.5)``.
    alternative, alpha, p_method, n_resamples, rng
        As in `WeightedLogrankTest`.

    Attributes
    ----------
    test_statistic : float
        The largest absolute z if two-sided, the smallest z for ``"longer"``, the largest for
        ``"shorter"``. A z is negative when the treatment arm lasts longer.
    p_value : float
        The p-value.
    p_error_ : float
        A 99% bound on the integration error at rank 4 and more, the Monte Carlo standard
        error of sampled permutations, else 0.
    rejected_ : bool
        Whether ``p_value <= alpha``.

    See Also
    --------
    SelectedHR : The hazard ratio of the selected weighting, with a simultaneous interval.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> test = MaxComboTest().fit(load_rossi(), "week", "arrest", "fin")
    >>> round(test.p_value, 4), str(test.selected_weighting_)
    (0.0789, 'FH(0,0)')
    """

    weightings: Sequence[WeightingLike] | str

    def __init__(
        self,
        weightings: Sequence[WeightingLike] | str = "maxcombo",
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: ScorePMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    @cached_property
    def _method(self) -> ScoreMethod:
        weightings = as_weightings(self.weightings)
        if weightings == as_weightings("maxcombo"):
            return self._maximum_of(weightings, "MaxCombo")
        is_preset = isinstance(self.weightings, str)
        name = self.weightings if is_preset else "+".join(label_weightings(weightings))
        return self._maximum_of(weightings, f"MaxCombo {name}")


class ZmaxTest(MaximumTest):
    """The Zmax test for a delayed effect: the more extreme of log-rank and FH(0,1).

    Its results are those of `MaxComboTest`.

    Parameters
    ----------
    alternative, alpha, p_method, n_resamples, rng
        As in `WeightedLogrankTest`.

    References
    ----------
    Yang, Hua, Xue and Hu (2018), Zmax test for delayed effect in immuno-oncology clinical
    trials.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> round(ZmaxTest().fit(load_rossi(), "week", "arrest", "fin").p_value, 4)
    0.0739
    """

    def __init__(
        self,
        *,
        alternative: Alternative = "two-sided",
        alpha: float = 0.05,
        p_method: ScorePMethod = "asymptotic",
        n_resamples: int | None = None,
        rng: Rng = None,
    ) -> None:
        self._configure(locals())

    @cached_property
    def _method(self) -> ScoreMethod:
        return self._maximum_of(as_weightings([(0, 0), (0, 1)]), "Zmax")
