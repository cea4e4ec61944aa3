"""The best cut of a measurement, with a p-value that allows for the search."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from ..core.finding import Direction, Finding
from ..core.support import ROBUST, Feature
from ..cox.model import CoxModel
from ..distributions.p_values import PValue
from ..inference.base import HypothesisTest
from ..inference.early_harm import hidden_reversal
from ..linear.follow_up import STRATIFY, is_followed_unequally, unequal_follow_up
from ..reporting import plots
from ..reporting.curve_options import CurveOptions
from ..reporting.figure_options import check_options, draw, sized
from ..reporting.survival_plot import plot_study
from ..reporting.text import number
from ..utils.aliases import Axes, Rng
from ..utils.cautions import Caution
from ..utils.exceptions import NoInformationError
from ..utils.settings import check_count, draw_seed, is_number
from ..weightings import Weighting, WeightingLike, as_weightings, label_weightings, weigh
from .cut_search import CutMethod, CutSearch

EXAGGERATED = "The cut was chosen for its effect, so the hazard ratio is too far from 1."
_DESCRIPTION = (
    "The cut-point test takes the largest log-rank z over the cuts of a measurement. Its p-value, "
    "by permutation, allows for that search."
)
_BY_PERMUTATION = Caution(
    "The search for a cut gets its p-value by permutation, which takes strata and delayed entry, "
    "but no covariates, sampling weights, clusters, start-stop rows or competing events.",
    "Use strata, or fix the cut beforehand and compare the groups with MaxComboTest.",
)
_OTHER_DATA = ROBUST | Feature.COVARIATES | Feature.ROBUST_COVARIATES | Feature.START_STOP


def sides_of(name: str, cut: float, lowest_high: float) -> tuple[str, str]:
    """The labels of the low and the high group. The cut is rounded up, so that they are true."""
    texts = (
        Context(digits, ROUND_CEILING).create_decimal(repr(float(cut))) for digits in range(4, 18)
    )
    shown = next((float(text) for text in texts if float(text) < lowest_high), float(cut))
    return f"{name} ≤ {shown:.15g}", f"{name} > {shown:.15g}"


class CutpointTest(HypothesisTest):
    """Find where to cut a measurement, and test it with a p-value that allows for the search.

    In `fit`, `group_col` is the measurement. The statistic is the largest absolute z over all cuts
    and weightings, as in R's maxstat. Its p is the share of permutations, within any strata, that
    reach it. The test is two-sided, and assumes that censoring does not depend on the measurement.

    Parameters
    ----------
    weightings : list of weightings or str, default ("logrank",)
        As in `MaxComboTest`; ``"maxcombo"`` gives its four.
    min_share : float, default 0.1
        The least share of the patients on each side of a cut.
    n_resamples : int, optional
        The number of permutations. By default there are 10,000, and up to 100,000 until 50 have
        reached the statistic. With ties or strata they stop sooner, once 200 have.
    rng : int or numpy.random.Generator, optional
        The source of permutations; seed 0 by default.
    alpha : float, default 0.05
        The level of the test.

    Attributes
    ----------
    cutpoint_ : float
        The largest value of the low group, which takes the part of control.
    profile_ : DataFrame
        The z at each cut, by weighting. It is negative where the high group lasts longer.
    hazard_ratio_ : float
        The Cox ratio of the high group against the low. It is too far from 1, since the cut was
        chosen for it, and so has no interval.
    test_statistic, p_value, p_error_, rejected_
        The largest absolute z, its p-value with its Monte Carlo error, and the decision.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> test = CutpointTest().fit(load_rossi(), "week", "arrest", "age")
    >>> test.cutpoint_, test.rejected_
    (19.0, True)
    """

    weightings: Sequence[WeightingLike] | str
    min_share: float
    n_resamples: int | None
    rng: Rng
    alternative = "two-sided"

    def __init__(
        self,
        weightings: Sequence[WeightingLike] | str = ("logrank",),
        min_share: float = 0.1,
        *,
        n_resamples: int | None = None,
        rng: Rng = None,
        alpha: float = 0.05,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        super()._check_settings()
        if not (is_number(self.min_share) and 0 < self.min_share <= 0.5):
            raise ValueError(f"min_share must be above 0 and at most 0.5; got {self.min_share!r}.")
        if self.n_resamples is not None:
            check_count("n_resamples", self.n_resamples)

    @cached_property
    def _method(self) -> CutMethod:
        return CutMethod(
            label="Best cut",
            description=[_DESCRIPTION],
            statistic_name="max |z|",
            is_signed=False,
            weightings=as_weightings(self.weightings),
            min_share=self.min_share,
            p_method="resampling",
            supports=Feature.STRATA | Feature.ENTRY,
            refusals={_OTHER_DATA | Feature.COMPETING: _BY_PERMUTATION},
            arms="measurement",
            follows_alternative=False,
            **self._shared_settings(),
        )

    def _fit(self) -> None:
        study = self._study
        if study.sample.measurement is None:
            raise ValueError("CutpointTest is for a measurement, which goes to its own fit.")
        patients, name = study.sample.expanded(), study.display.group
        self.seed_ = draw_seed(self.rng)
        search = CutSearch(replace(self._method, rng=self.seed_), patients)
        profiles = search.profiles(cast(Any, patients.measurement))
        (place,), (self._selected,), z = profiles.best()
        if np.isnan(z[0]):
            fact = f"No cut of {name} leaves {search.least} patients, with events, on each side."
            if np.ptp(profiles.values) == 0:
                raise NoInformationError(f"{name} is the same for everyone, so it has no cut.")
            raise NoInformationError(Caution(fact, "Lower min_share."))
        hits, draws, _ = search.tally(np.abs(z), profiles.layouts, search.most_alone)
        self._hits, self._n_draws, self._z = int(hits[0]), int(draws[0]), float(z[0])
        self._keep(abs(z[0]), PValue.from_draws(hits, self._n_draws))
        self.cutpoint_ = float(profiles.values[0, place])
        labels = pd.Index(label_weightings(self._method.weightings), name="weighting")
        cuts = pd.Index(profiles.values[0, :-1], name="cut")
        self.profile_ = pd.DataFrame(profiles.z[0].T, cuts, labels).dropna(how="all")
        is_high = study.sample.measurement[0] > self.cutpoint_
        self._study = study = study.split(
            is_high, name, sides_of(name, *profiles.values[0, place : place + 2])
        )
        self.hazard_ratio_ = float(np.exp(CoxModel(study.sample, "efron").treatment_effect[0]))
        if is_followed_unequally(study.sample):
            self.warnings_.append(unequal_follow_up("the groups", f"{STRATIFY}."))
        if self.rejected_:
            side = self._direction().sign
            self.warnings_ += hidden_reversal(study, [self.selected_weighting_], "two-sided", side)

    @property
    def selected_weighting_(self) -> Weighting:
        """The weighting whose z is the largest."""
        return self._method.weightings[self._selected]

    def _direction(self) -> Direction:
        weighting = self.selected_weighting_
        if (weigh(weighting, self._study.sample.table) < 0).any():
            return Direction(
                "neither", f"{weighting} is negative at times, so favours neither group."
            )
        basis = f"the selected weighting, {weighting}" if self._method.weightings[1:] else ""
        return Direction.of(self._z, basis)

    def _conclude(self) -> Finding:
        notes = [
            f"The p-value allows for the search over {len(self.profile_)} cuts. It shows that the "
            "measurement matters, and not that its effect is a step at this cut."
            if self.rejected_
            else f"The p-value allows for the search over {len(self.profile_)} cuts."
        ]
        is_searched = len(self.profile_) > 1
        if not is_searched:
            notes = ["Only one cut could be tried."]
        if not self._hits:
            notes.append(f"None of {self._n_draws:,} permutations reached it, so p may be smaller.")
        if math.isfinite(self.hazard_ratio_):
            ratio = f"Hazard ratio, {self._study.contrast}: {number(self.hazard_ratio_, 2)}."
            doubt = f" {EXAGGERATED} An ordinary interval would mislead too."
            notes.append(ratio + doubt * is_searched)
        return replace(super()._conclude(), direction=self._direction(), notes=notes)

    def _facts(self) -> dict[str, str]:
        study, (low, high) = self._study, self._study.arm_counts
        several = len(self.profile_.columns) > 1
        return {
            "control": "",
            "treatment": "",
            "low group": f"{study.control_name}: {low[0]} patients, {low[1]} events",
            "high group": f"{study.treatment_name}: {high[0]} patients, {high[1]} events",
            "weightings": ", ".join(self.profile_.columns),
            "selected weighting": self.profile_.columns[self._selected] if several else "",
            "p-value method": f"{self._n_draws} permutations, seed {self.seed_} "
            f"(Monte Carlo error {self.p_error_:.1e})",
        }

    def _plot_curves(self, ax: Axes | None, title: str, options: CurveOptions) -> Axes:
        lines = [
            f"Cox HR {number(self.hazard_ratio_, 2)}"
            + ", exaggerated by the search" * (len(self.profile_) > 1),
            self._headline,
        ]
        return plot_study(ax, self._study, title, options, lambda _: lines)

    def plot(self, ax: Axes | Sequence[Axes] | None = None, **options: Any) -> Any:  # noqa: ANN401
        """Plot the z at each cut, beside the curves at the best one.

        Parameters
        ----------
        ax : two matplotlib Axes, or one, optional
            Where to draw; by default in a new figure. One Axes gets the z alone.
        **options
            ``figsize``. With one Axes, also those for a figure's axes in `MaxComboTest.plot`. For
            other options of the curves, use `plot_survival`.

        Returns
        -------
        The Axes, as given.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> profile, curves = CutpointTest().fit(load_rossi(), "week", "arrest", "age").plot()
        """
        if ax is not None and np.ndim(cast(Any, ax)) == 0:
            return draw(self._plot, cast(Axes, ax), options)
        check_options(options, ["figsize"])
        if ax is not None and np.size(cast(Any, ax)) != 2:
            raise ValueError("ax must be one Axes, or two.")
        with sized(ax, options.get("figsize", (11, 4.6) if ax is None else None), 2) as panels:
            left, right = np.ravel(panels)
            self._plot(left)
            self._plot_curves(right, "At the best cut", {})
        return panels

    def _plot(self, ax: Axes | None) -> Axes:
        label = "z (above 0: high values have events sooner)"
        ax = plots.axes(ax, f"Cut of {self._study.group_name}", label, self._headline)
        ax.axhline(0, color=plots.GREY, linewidth=0.8)
        entries = []
        for colour, (name, z) in zip(itertools.cycle(plots.COLOURS), self.profile_.items()):
            (line,) = ax.step(z.index, z, where="post", color=colour, marker="." * (len(z) < 30))
            entries.append((name, line))
        (dot,) = ax.plot(self.cutpoint_, self._z, "o", color="black")
        plots.legend(ax, [*entries, ("Best cut", dot)])
        return ax
