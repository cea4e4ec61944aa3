"""What every test and estimator has in common."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack, get_args

import pandas as pd

from ..reporting.document import Block, Document, Facts, Table, paragraphs, warning_blocks
from ..samples.arrays import Array
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..tables.validation import check_study
from ..utils.aliases import Column, Label
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import (
    check_alternative,
    check_choice,
    check_fraction,
    check_level,
    check_rng,
    draw_seed,
)
from .competing import incidence_tables, other_event_cautions
from .configurable import Configurable, are_fixed, unfitted
from .finding import Finding
from .fittable import Fittable
from .method import EstimandUnit, Method, features_in
from .plottable import Plottable
from .row import Row
from .sentences import direction_sentence
from .support import require_supported

if TYPE_CHECKING:
    from lifelines import KaplanMeierFitter


_SHARED_SETTINGS = {
    "alpha",
    "alternative",
    "confidence_level",
    "margin",
    "p_method",
    "n_resamples",
    "rng",
}


class Analysis(Configurable, Fittable, Plottable):
    """Settings in the constructor, data in `fit`, results in attributes.

    A class turns its settings into a `Method`, and its results into a `Finding`. The rest of the
    package asks for those two, through the functions below.
    """

    alpha: float
    warnings_: list[Caution]
    _study: Study
    _has_competing = False  # its method is described for data with competing events
    _also_printed: Sequence[str] = ()  # the tables after `summary`, such as "arms" for `arms_`
    # Rebuilt on demand, so that pickles outlive lifelines' versions and our private classes.
    _transient = ("cox_fitter_", "_method", "_finding", "_rows")

    @cached_property
    @abstractmethod
    def _method(self) -> Method:
        """The arithmetic that the settings ask for."""

    @abstractmethod
    def _fit(self) -> None:
        """Compute the results from `_study`."""

    @abstractmethod
    def _conclude(self) -> Finding:
        """What the results say."""

    @property
    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The results as a DataFrame."""

    def _decision_cautions(self) -> list[Caution]:
        """Warnings that matter only where this analysis's own decision is the one that counts."""
        return []

    def _facts(self) -> dict[str, str]:
        """The settings, for the head of the printout."""
        return {}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The printed tables, by their captions."""
        return {"": self.summary} | {name: getattr(self, f"{name}_") for name in self._also_printed}

    def _remarks(self) -> list[str]:
        """The printed sentences."""
        return [direction_sentence(self._finding), *self._finding.notes]

    def _details(self, is_primary: bool, decimals: int) -> list[Block]:
        """Any tables and figures of its own that a report should show."""
        return []

    def _stand_in(self) -> "Analysis | None":
        """For one without analytic power: a test that is near enough to start a search from."""
        return None

    def _suited_to(self, study: Study) -> Self:
        """What `compare` runs on these data, where the user has only named the analysis."""
        return self

    def _with_choices_fixed(self) -> Self:
        """An unfitted copy, with what this fit took from the data as its settings."""
        return unfitted(self)

    def _as_written(self) -> "Analysis":
        """The public analysis that repeats it."""
        return self

    def _pair_test(self) -> "Analysis":
        """What it applies to two arms."""
        return self

    def _at_level(self, level: float) -> Self:
        """The same, with any intervals at this level."""
        has_intervals = "confidence_level" in self._setting_names
        return unfitted(self, confidence_level=level) if has_intervals else self

    def _check_settings(self) -> None:
        check_fraction("alpha", self.alpha)
        check_level(vars(self).get("confidence_level"))
        check_alternative(vars(self).get("alternative", "two-sided"))
        check_rng(vars(self).get("rng"))

    def _configure(self, arguments: dict[str, Any]) -> None:
        super()._configure(arguments)
        require_supported(self._method)
        if estimand := self._method.estimand:
            check_choice("An estimand's unit", estimand.unit, get_args(EstimandUnit))
            if estimand.benefit not in (-1, 1):
                raise ValueError(f"An estimand's benefit is 1 or -1; got {estimand.benefit!r}.")

    def _shared_settings(self) -> dict[str, Any]:
        """Those of its settings that any `Method` may have."""
        shared = {name: vars(self)[name] for name in _SHARED_SETTINGS & {*self._setting_names}}
        return shared | {"has_competing": self._has_competing}

    @cached_property
    def _finding(self) -> Finding:
        return self._conclude()

    def _found(self, **results: Any) -> Finding:  # noqa: ANN401
        """A finding with all that follows from the settings and the data filled in."""
        study = self._study
        known: dict[str, Any] = {"control": study.control_name, "treatment": study.treatment_name}
        known |= {"adjusted_for": study.covariate_names, "cautions": self.warnings_}
        return Finding.of(self._method, time=study.time, **known | results)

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
        group_col : str or array-like
            The column of arms, or the arms themselves, such as ``df["age"] > 60``.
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
            The value of `event_col` that marks an event; all others are censored, unless they
            are named in `competing`.
        covariates : str or list of str, optional
            Columns to adjust for, in `InfSupLogrank`, `WeightedCoxHR` and `HazardRatioCurve`; see
            also `randomised`.
        dropna : bool, default False
            Drop rows with a missing value in a column used, and count them by arm and status.
        na_values : value or list, optional
            More values that mean missing, in any column used.
        id_col : str, optional
            The patient. Repeats are refused, except as start-stop rows with `entry_col`. In those,
            the group may change, for the Cox model and the log-rank family.
        start_col : str, optional
            Start dates. `duration_col` then holds end dates, and the time is in days. For the
            `start_col` of lifelines' ``CoxTimeVaryingFitter``, use `entry_col`.
        randomised : bool, default False
            With `covariates`: the arms were randomised. The weighted log-rank, maximum, crossing
            and projection tests, `RMST`, `MilestoneSurvival` and `AverageHazard` then adjust for
            them, for power.
        sampling_weights_col : str, optional
            Propensity or sampling weights, for those methods, the average `WeightedCoxHR`,
            `HazardRatioCurve` and `SurvivalDifference`. Curves are weighted, and variances robust.
        cluster_col : str, optional
            Clusters or matched sets, for the same methods but the last. Variances are robust.
        formula : str, optional
            In place of `covariates`, as in lifelines: ``"age + C(race) + np.log(size)"``.
        competing : value or list, optional
            The values of `event_col`, or of `censor_col`, that mark an event which makes the event
            impossible, such as death before relapse. `event_value` is then 1 unless given. The
            arms are compared by their cumulative incidence: log-rank tests become Gray's, and the
            Cox model Fine and Gray's. ``alternative="longer"`` then seeks a lower incidence.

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
        method = (
            vars(self).get("_method")
            if self._has_fixed_settings and not self._has_competing
            else None
        )
        self._forget()
        self._check_settings()
        method = vars(self)["_method"] = method or self._method
        study = check_study(
            df,
            (duration_col, event_col, group_col),
            options,
            one_sided=method.is_one_sided,
            arms=method.arms,
            subgroups=method.subgroup_columns,
        )
        return self._fit_and_warn(study)

    def _fit_and_warn(self, study: Study) -> Self:
        study = study.presented(self._method.confidence_level)
        warn(*study.cautions)
        warn(*self._fit_study(study).warnings_[len(study.cautions) :])
        return self

    @property
    def _has_fixed_settings(self) -> bool:
        return are_fixed(vars(self)[name] for name in self._setting_names)

    def _fit_study(self, study: Study, decides: bool = True) -> Self:
        """Fit checked data, on an object that has no results yet."""
        require_supported(self._method, features_in(study))
        before = set(vars(self))
        self._study, self.warnings_ = study, [*study.cautions, *self._method.setting_cautions]
        try:
            if study.has_competing:
                self._describe_for_competing()
            self._fit()
            if study.has_competing and self._method.arms in ("two", "any"):  # its pairs have
                self.warnings_ += other_event_cautions(study, self._finding)
            if decides:
                self.warnings_ += self._decision_cautions()
        except BaseException:
            self._result_names = sorted(vars(self).keys() - before)
            self._forget()
            raise
        self._result_names = sorted(vars(self).keys() - before)
        return self

    def _describe_for_competing(self) -> Self:
        self._has_competing = True
        vars(self).pop("_method", None)
        return self

    def _forget(self) -> None:
        """Discard the results, but not what others, such as scikit-learn, have attached."""
        state = vars(self)
        for name in (*state.pop("_result_names", ()), *_cached_names(type(self))):
            state.pop(name, None)

    def __sklearn_is_fitted__(self) -> bool:
        return "_study" in vars(self)

    def __sklearn_tags__(self) -> object:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def _not_fitted(self, name: str) -> str:
        missing = "results" if name.startswith("_") else repr(name)
        return (
            f"This {type(self).__name__} has no {missing} before `fit`. First call "
            "fit(df, duration_col, event_col, group_col)."
        )

    def _printout(self) -> Document:
        facts = {name: text for name, text in (self._study.facts | self._facts()).items() if text}
        doubts = self._study.censoring_notes(self.warnings_)
        blocks = [
            Facts(facts),
            *(Table(caption, table) for caption, table in self._tables().items()),
            *paragraphs([*self._remarks(), self._method.level_note, *doubts]),
            *warning_blocks(self._finding.cautions),
        ]
        return Document(f"{type(self).__name__}: fitted with {self._study.size_phrase}", blocks)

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

    @property
    def incidence_(self) -> dict[Any, pd.DataFrame]:
        """Each arm's cumulative incidence of the ``event`` and the ``competing`` events, by time.

        The curves are unstratified Aalen-Johansen estimates, and the limits are log-log.
        """
        return incidence_tables(self._study)


@cache
def _cached_names(kind: type) -> list[str]:
    return [name for name in dir(kind) if isinstance(getattr(kind, name, None), cached_property)]


_Analysis = TypeVar("_Analysis", bound=Analysis)


def method_of(analysis: Analysis) -> Method:
    """What an analysis computes."""
    return analysis._method


def method_for(analysis: Analysis, has_competing: bool) -> Method:
    """The same, as it describes itself once it is fitted to data with or without such events."""
    return method_of(unfitted(analysis)._describe_for_competing() if has_competing else analysis)


def finding_of(fitted: Analysis) -> Finding:
    """What a fitted analysis concluded."""
    return fitted._finding


def rows_of(fitted: Analysis) -> Sequence[Row]:
    """The rows that a fitted analysis fills in a table of several."""
    return fitted._rows


def decision_cautions_of(fitted: Analysis) -> list[Caution]:
    """What `fitted_to` leaves out for an analysis whose own decision does not count."""
    return fitted._decision_cautions()


def details_of(fitted: Analysis, is_primary: bool, decimals: int) -> list[Block]:
    """The tables and figures that a fitted analysis adds to a report."""
    return fitted._details(is_primary, decimals)


def stand_in_for(analysis: Analysis) -> Analysis | None:
    """A test that is near enough to start a search from, if the analysis knows of one."""
    return analysis._stand_in()


def suited_to(study: Study, analysis: _Analysis) -> _Analysis:
    """What to run on these data, where the user has only named the analysis."""
    return analysis._suited_to(study)


def with_choices_fixed(fitted: _Analysis) -> _Analysis:
    """An unfitted copy, with what the fit took from the data as its settings."""
    return fitted._with_choices_fixed()


def as_written(analysis: Analysis) -> Analysis:
    """The public analysis that repeats this one."""
    return analysis._as_written()


def pair_test(analysis: Analysis) -> Analysis:
    """The test that a family applies to each pair; any other analysis itself."""
    return analysis._pair_test()


def at_level(analysis: _Analysis, level: float | None) -> _Analysis:
    """An analysis with its intervals at this level, unless it has one of its own."""
    is_free = not method_of(analysis).confidence_level
    return analysis._at_level(level) if level and is_free else analysis


def fitted_to(study: Study, analysis: _Analysis, decides: bool = True) -> _Analysis:
    """A copy, fitted to checked data. Its warnings are collected, and not issued.

    Unless its own decision is the one that counts, it is spared the cautions about that decision.
    """
    return unfitted(analysis)._fit_study(study, decides)


def fit_in_place(study: Study, analysis: _Analysis) -> _Analysis:
    """Fit a new analysis to checked data, and issue its warnings, as `fit` does."""
    return analysis._fit_and_warn(study)


def seeded(analysis: _Analysis) -> _Analysis:
    """An unfitted copy whose random draws are the same in every batch and worker."""
    rng = analysis.get_params().get("rng")
    return unfitted(analysis) if rng is None else unfitted(analysis, rng=draw_seed(rng))


def require_analysis(given: object, expectation: str) -> Analysis:
    """Refuse what is not one of our analyses, such as a class without its brackets."""
    if not isinstance(given, Analysis):
        raise TypeError(f"{expectation}; got {given!r}.")
    return given
