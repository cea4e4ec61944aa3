"""What every test and estimator has in common."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

import pandas as pd
from typing_extensions import override

from .aliases import Alternative, Column, Label
from .configurable import Configurable
from .exceptions import warn
from .interfaces import (
    BatchAnalysis,
    Capabilities,
    Contrast,
    Effect,
    InterimTheory,
    NormalTheory,
    Outcome,
    SummaryRow,
    Tabulated,
)
from .plottable import Plottable
from .reporting.document import Block, percent
from .reporting.page import Page
from .reporting.printing import Printable
from .samples.arrays import Array
from .samples.sample import Sample
from .settings import check_fraction, check_level, draw_seed
from .tables.options import FitOptions, shows_fit_options
from .tables.study import Study
from .tables.validation import check_study

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


NO_DIFFERENCE = "no difference"


class Analysis(Configurable, Printable, Plottable, BatchAnalysis, Tabulated):
    """Settings in the constructor, data in `fit`, results in attributes."""

    alpha: float
    confidence_level: float | None = None
    warnings_: list[str]
    _study: Study
    # Rebuilt on demand, so that pickles outlive lifelines' versions and our private classes.
    _transient = ("cox_fitter_", "_components")
    capabilities: ClassVar[Capabilities] = Capabilities()

    @abstractmethod
    def _fit(self) -> None:
        """Compute the results from `_study`."""

    def run_batch(self, sample: Sample, p_values: bool) -> Outcome:
        """Analyse a batch. ``informative`` marks the trials that `fit` would not refuse."""
        raise ValueError(
            f"{type(self).__name__} analyses one trial at a time. To simulate it, pass a function "
            "that fits it to a DataFrame."
        )

    @property
    def interval_alpha(self) -> float:
        """One less the level of the intervals."""
        return self.alpha if self.confidence_level is None else round(1 - self.confidence_level, 12)

    @property
    def statistic_name(self) -> str:
        """What a report calls `test_statistic`."""
        return "z"

    @property
    def null_hypothesis(self) -> str:
        """What a rejection rules out, in words."""
        return NO_DIFFERENCE

    @property
    def null_hazard_ratio(self) -> float:
        """The hazard ratio that a rejection rules out; NaN for a margin on another scale."""
        return 1.0

    @property
    def horizon(self) -> float:
        """The fixed time past which the analysis does not look; infinity if there is none."""
        return math.inf

    def setting_cautions(self) -> list[str]:
        """Doubts about the settings alone, for `fit` and for trial design to warn of."""
        return []

    @property
    def subgroup_columns(self) -> list[Column]:
        """The columns whose levels the analysis needs, beside those named to `fit`."""
        return []

    def pair_test(self) -> "Analysis | None":
        """The test of two arms that this analysis is, or that it applies to each pair."""
        return self if self.capabilities.arms == "two" and self.capabilities.tests_effect else None

    def effect(self) -> Effect | None:
        """The fitted effect size, if there is one with a standard error."""
        return None

    def settled(self) -> Self:
        """An unfitted copy with any horizon that the data chose now fixed."""
        return self.unfitted()

    @override
    def report_blocks(self, is_primary: bool, decimals: int) -> list[Block]:
        return []

    def level_remark(self) -> list[str]:
        """Say how a one-sided analysis gets the interval that matches its decision."""
        if (
            not self.capabilities.effect_size
            or not self.is_one_sided
            or self.confidence_level
            or self.alpha >= 0.5
        ):
            return []
        return [
            f"Intervals are two-sided at {percent(1 - self.alpha)}. For those that match a "
            f"one-sided test at {self.alpha:g}, set confidence_level={1 - 2 * self.alpha:g}."
        ]

    @abstractmethod
    def table_rows(self, name: str) -> dict[str, SummaryRow]:
        """The rows of `Comparison.summary` by their labels, which build on `name`."""

    def _interval_row(self, values: Iterable[float]) -> SummaryRow:
        estimate, lower, upper = values
        return SummaryRow(
            estimate=estimate, lower=lower, upper=upper, level=1 - self.interval_alpha
        )

    def leaning(self) -> str:
        """A sentence on which arm the data favour, if there is one."""
        return ""

    def favours_control(self) -> bool:
        """Whether the statistic that decides points to a longer time to event on control."""
        return self._signed_effect() > 0

    def _favoured(self, z: float, subject: str) -> str:
        """Say which arm a z favours, given that a negative one favours treatment."""
        if z == 0:
            return f"{subject} favours neither arm."
        arm = self.treatment_ if z < 0 else self.control_
        return f"{subject} favours {arm!r} (longer time to event)."

    def _signed_effect(self) -> float:
        """What decided, negative if treatment does better where it looks; 0 without a direction."""
        return 0.0

    def unequal_arms_advice(self) -> str:
        """What a design with unequal arms should say of this method's level."""
        return ""

    def normal_theory(self) -> NormalTheory | None:
        """The analysis itself, if with its settings it has analytic power."""
        return None

    def interim_theory(self) -> InterimTheory:
        """How this method behaves over interim looks, or an error that says why that is unknown."""
        raise ValueError(
            f"The joint distribution of {type(self).__name__} over interim looks is not known "
            "here. Use a weighted log-rank or maximum test, RMST, MilestoneSurvival, "
            "AverageHazard or InfSupLogrank."
        )

    def power_guide(self) -> "Analysis | None":
        """A test with analytic power that is near enough to start a search from, if known."""
        return self if self.normal_theory() else None

    @abstractmethod
    def _describe(self, page: Page) -> None:
        """Add the settings and results to the printed page."""

    @property
    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The results as a DataFrame."""

    @property
    def label(self) -> str:
        """The label of this analysis in tables and plots."""
        return type(self).__name__.removesuffix("Test")

    def _check_settings(self) -> None:
        check_fraction("alpha", self.alpha)
        check_level(self.confidence_level)

    def check_sample(self, sample: Sample) -> None:
        """Refuse the options of `fit` that this method cannot honour."""
        name = type(self).__name__
        if sample.covariates is not None and not self.can_adjust(randomised=True):
            raise ValueError(
                f"{self!r} cannot adjust for covariates. Use strata, or InfSupLogrank or "
                "WeightedCoxHR, which can, or in a randomised trial MaxComboTest or RMST."
            )
        if (
            sample.covariates is not None
            and sample.entry is not None
            and not self.capabilities.covariates
        ):
            raise ValueError(f"{name} cannot adjust for covariates with delayed entry. Use strata.")
        if sample.is_robust and not self.capabilities.robust:
            raise ValueError(
                f"{name} takes neither sampling weights nor clusters. The weighted log-rank and "
                "maximum tests, RMST, MilestoneSurvival, AverageHazard and WeightedCoxHR do."
            )
        if sample.arm is None and self.capabilities.arms != "two":
            raise ValueError(f"{name} is for a table of several arms, passed to its own fit.")

    def can_adjust(self, randomised: bool) -> bool:
        """Whether this method, with its settings, takes covariates."""
        return self.capabilities.covariates or (
            randomised and self.capabilities.randomised_covariates
        )

    def as_contrast(self) -> Contrast | None:
        """The test itself, if with its settings it can be one of several comparisons."""
        return None

    @property
    def is_one_sided(self) -> bool:
        """Whether the result depends on which arm is control."""
        return self.p_alternative != "two-sided"

    @property
    def p_alternative(self) -> Alternative:
        """The side of the p-value, which a method without that setting also has."""
        return getattr(self, "alternative", "two-sided")

    @property
    @override
    def p_name(self) -> str:
        return "p" if self.p_alternative == "two-sided" else "one-sided p"

    @shows_fit_options
    def fit(
        self,
        df: pd.DataFrame | Array,
        duration_col: Column | Array,
        event_col: Column = None,
        group_col: Column = None,
        **options: Unpack[FitOptions],
    ) -> Self:
        """Analyse a two-arm trial.

        Parameters
        ----------
        df : DataFrame
            One row for each patient, or scikit-survival's ``X``. A polars or Arrow table will do.
        duration_col : str or structured array
            The column of times to event or censoring, or scikit-survival's ``y``.
            Timedeltas are read as days.
        event_col : str, optional
            1 or True for an event, 0 or False if censored. Without this and `censor_col`,
            every time is an event.
        group_col : str
            The column of arms.
        control : label, optional
            The control arm; by default the first level, in category order or else sorted.
            A one-sided test on text labels requires it.
        treatment : label, optional
            The treatment arm, where there are three or more. An analysis of several arms takes
            them all, or a list of those to set beside control.
        strata : str or list of str, optional
            Columns to stratify by.
        weights_col : str, optional
            Frequency counts: whole numbers, as if each row were repeated.
        entry_col : str, optional
            Delayed entry: a patient is at risk only after this time.
        censor_col : str, optional
            ADaM's CNSR, in place of `event_col`: 0 is an event, any positive code is censored.
        event_value : value or list, optional
            The value of `event_col` that marks an event; all others are censored.
        covariates : str or list of str, optional
            Columns to adjust for, in `InfSupLogrank` and `WeightedCoxHR`; see also `randomised`.
        dropna : bool, default False
            Drop rows with a missing value in a column used, and count them by arm and status.
        na_values : value or list, optional
            More values that mean missing, in any column used.
        id_col : str, optional
            The patient. Repeats are refused, except as start-stop rows with `entry_col`.
        start_col : str, optional
            Start dates. `duration_col` then holds end dates, and the time is in days.
        randomised : bool, default False
            With `covariates`: the arms were randomised. The weighted log-rank, maximum, crossing
            and projection tests, `RMST`, `MilestoneSurvival` and `AverageHazard` then adjust for
            them, for power.
        sampling_weights_col : str, optional
            Propensity or sampling weights, for those methods and the average `WeightedCoxHR`.
            Curves are weighted, and variances robust.
        cluster_col : str, optional
            Clusters or matched sets, for the same methods. Variances are robust.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> from lifelines_nph import MaxComboTest
        >>> test = MaxComboTest().fit(load_rossi(), "week", "arrest", "fin", strata="wexp")
        >>> round(test.p_value, 4)
        0.0728
        """
        self._forget()
        self._check_settings()
        study = check_study(
            df,
            duration_col,
            event_col,
            group_col,
            options,
            one_sided=self.is_one_sided,
            arms=self.capabilities.arms,
            subgroups=self.subgroup_columns,
        ).presented(self.confidence_level)
        for caution in study.cautions:
            warn(caution)
        for caution in self.fit_study(study).warnings_[len(study.cautions) :]:
            warn(caution)
        return self

    def fit_study(self, study: Study) -> Self:
        """Fit checked data, collecting warnings rather than issuing them."""
        self.check_sample(study.sample)
        if study.covariate_names and not self.can_adjust(study.randomised):
            raise ValueError(
                f"{type(self).__name__} cannot adjust for covariates unless the arms were "
                "randomised; if they were, pass randomised=True. That adjustment gains power, but "
                "does not cure confounding. For that, pass propensity weights as "
                "sampling_weights_col, or use strata or WeightedCoxHR."
            )
        self._forget()
        before = set(vars(self))
        self._study, self.warnings_ = study, [*study.cautions, *self.setting_cautions()]
        try:
            self._fit()
        except BaseException:
            self._result_names = sorted(vars(self).keys() - before)
            self._forget()
            raise
        self._result_names = sorted(vars(self).keys() - before)
        return self

    def _forget(self) -> None:
        """Discard the results, but not what others, such as scikit-learn, have attached."""
        results = vars(self).pop("_result_names", ())
        for name in list(vars(self)):
            if name in results or isinstance(getattr(type(self), name, None), cached_property):
                del vars(self)[name]

    def __setstate__(self, stored: dict[str, Any]) -> None:
        super().__setstate__(stored)
        vars(self).setdefault("_result_names", sorted(stored["state"].keys() - self._setting_names))

    def __sklearn_is_fitted__(self) -> bool:
        return "_study" in vars(self)

    def __sklearn_tags__(self) -> object:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def seeded(self) -> Self:
        """An unfitted copy whose random draws are the same in every batch and worker."""
        rng = self.get_params().get("rng")
        return self.unfitted() if rng is None else self.unfitted(rng=draw_seed(rng))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if "_study" not in vars(self) and not name.startswith("__"):
                missing = "results" if name.startswith("_") else repr(name)
                raise AttributeError(
                    f"This {type(self).__name__} has no {missing} before `fit`. First call "
                    "fit(df, duration_col, event_col, group_col)."
                )
            return object.__getattribute__(self, name)

    def specification(self) -> str:
        """The constructor call with every setting, and the seed if one was used."""
        settings = self.get_params() | ({"rng": self.seed_} if hasattr(self, "seed_") else {})
        listed = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"{type(self).__name__}({listed})"

    def __str__(self) -> str:
        return super().__str__() if "_study" in vars(self) else repr(self)

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if "_study" in vars(self) else None

    def _page(self) -> Page:
        study = self._study
        page = Page(f"{type(self).__name__}: fitted with {study.size_phrase}", dict(study.facts))
        self._describe(page)
        page.remarks += self.level_remark()
        page.remarks += [f"Warning: {caution}" for caution in self.warnings_]
        return page

    @property
    def control_(self) -> Label:
        """The label of the control arm."""
        return self._study.control

    @property
    def treatment_(self) -> Label:
        """The label of the treatment arm."""
        return self._study.treatment

    @property
    def kaplan_meier_(self) -> "dict[Any, KaplanMeierFitter]":
        """Each arm's fitted, unstratified ``lifelines.KaplanMeierFitter``, with its band."""
        return self._study.kaplan_meier


def interval_columns(alpha: float, prefix: str = "") -> list[str]:
    """Name an interval's two columns as lifelines does."""
    return [f"{prefix}{end} {percent(1 - alpha)}" for end in ("lower", "upper")]


def require_analysis(given: object, expectation: str) -> Analysis:
    """Refuse what is not one of our analyses, such as a class without its brackets."""
    if not isinstance(given, Analysis):
        raise TypeError(f"{expectation}; got {given!r}.")
    return given


def pair_prefix(name: str) -> str:
    """The opening of a row's label that names its two arms, where there are several pairs."""
    return "".join(name.rpartition(": ")[:2])
