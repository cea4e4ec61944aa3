"""One test of each of many features, adjusted for their number."""

import math
from dataclasses import replace
from typing import Any, Literal, Self, Unpack, cast, get_args

import pandas as pd
from scipy import stats

from ..core.analysis import Analysis, method_for, method_of, require_analysis, seeded
from ..core.configurable import Configurable
from ..core.fittable import Fittable
from ..core.method import Method, features_in
from ..core.support import Feature, refusal, require_supported
from ..distributions.p_values import holm
from ..inference.maxcombo import MaxComboTest
from ..reporting.curve_options import CurveOptions
from ..reporting.document import Document, Facts, Table, paragraphs, warning_blocks
from ..reporting.figure_options import FigureOptions, draw
from ..reporting.survival_plot import plot_study
from ..reporting.text import format_p, interval, interval_phrase, number, percent
from ..samples.arrays import Array
from ..tables.columns import no_such_column
from ..tables.options import FitOptions, shows_fit_options
from ..tables.study import Study
from ..utils.aliases import Axes, Column
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from ..utils.settings import check_choice, check_count, is_number
from ..weightings import label_weightings
from .cutpoint import EXAGGERATED, sides_of
from .screen_input import check_screen
from .screen_notes import row_notes, screen_cautions
from .screen_plot import plot_screen
from .screen_run import ScreenRun

Adjustment = Literal["fdr", "holm", "bonferroni"]

_SHOWN = 10
_IF_MISSING = "Fill them in, or pass dropna=True, so that each uses its own complete rows."
_NOT_BY_DEFAULT = Caution(
    "The default test, by the saddlepoint, takes no covariates, sampling weights, clusters or "
    "competing events.",
    "Give test=WeightedCoxHR('logrank'), or without covariates test=MaxComboTest().",
)
_ERROR_RATES = {
    "fdr": "a false discovery rate of {}, by Benjamini and Hochberg's method",
    "holm": "a family-wise error of {}, by Holm's method",
    "bonferroni": "a family-wise error of {}, by Bonferroni's method",
}


class FeatureScreen(Configurable, Fittable):
    """Test each of many features against survival, with p-values adjusted for their number.

    Each feature parts the patients into a low group and a high one, which takes the part of
    treatment. A feature with two values is used as it is, and any other is split. Of two
    labels, one such as "no", "low" or "WT" is the low one; other text goes by the alphabet, and an
    ordered category by its order. ``note`` names the high one.

    Parameters
    ----------
    test : test, optional
        ``MaxComboTest(p_method="saddlepoint")`` by default, whose p holds for rare features. Any
        test that `design.simulate` takes will do. A `CutpointTest` finds each feature's best cut.
        The test's `alpha` is the level of the screen.
    split : "median" or float, default "median"
        The quantile above which a value is high. If nobody is above it, the top value is high.
    min_group : int, default 5
        A feature with fewer patients in either group is not tested. With a `CutpointTest`, that is
        one with no cut that leaves so many; its `min_share` says which cuts are tried.
    adjust : {"fdr", "holm", "bonferroni"}, default "fdr"
        ``"fdr"`` limits the expected share of false ones among the discoveries. The others limit
        the chance of any false one.
    n_jobs : int, optional
        The number of workers, as in joblib. It does not change the results.
    progress : bool, optional
        By default a bar shows on long runs in a terminal or notebook. True forces it.

    Attributes
    ----------
    warnings_ : list of str
        The warnings that `fit` gave.

    Examples
    --------
    >>> from sksurv.datasets import load_breast_cancer
    >>> X, y = load_breast_cancer()
    >>> FeatureScreen().fit(X.filter(like="_at"), y).summary.index[0]
    'X202240_at'
    """

    test: Analysis | None
    split: float | Literal["median"]
    min_group: int
    adjust: Adjustment
    n_jobs: int | None
    progress: bool | None

    def __init__(
        self,
        test: Analysis | None = None,
        split: float | Literal["median"] = "median",
        min_group: int = 5,
        adjust: Adjustment = "fdr",
        n_jobs: int | None = None,
        *,
        progress: bool | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        if self.split != "median" and not (is_number(self.split) and 0 < self.split < 1):
            raise ValueError(f"split must be 'median' or a quantile in (0, 1); got {self.split!r}.")
        check_count("min_group", self.min_group)
        check_choice("adjust", self.adjust, get_args(Adjustment))
        expectation = "test must be one of our tests, such as MaxComboTest()"
        method = method_of(require_analysis(self._test, expectation))
        if method.arms != "measurement":
            require_batches(method)
        elif self.split != "median":
            raise ValueError("A CutpointTest chooses each feature's cut. Leave split out.")

    @property
    def _test(self) -> Analysis:
        return MaxComboTest(p_method="saddlepoint") if self.test is None else self.test

    def _forget(self) -> None:
        for name in ("_study", "_fitted_test", "_table", "_groups", "_levels", "warnings_"):
            vars(self).pop(name, None)

    @shows_fit_options
    def fit(
        self,
        df: Any,  # noqa: ANN401
        duration_col: Column | Array,
        event_col: Column = None,
        features: Any = None,  # noqa: ANN401
        **options: Unpack[FitOptions],
    ) -> Self:
        """Screen the features.

        Parameters
        ----------
        df, duration_col, event_col
            As in `MaxComboTest.fit`. With scikit-survival's ``y``, ``X`` may also be an array or a
            sparse matrix.
        features : list of columns, DataFrame, array or sparse matrix, optional
            By default every column of `df` without another role. A table has a row for each
            patient, and is matched to them by `id_col` if it has those IDs, and else by its index.
            An array is matched by position.
        **options
            As in `MaxComboTest.fit`, so far as the test takes them. With `dropna`, each feature
            uses its own complete rows.

        Returns
        -------
        self

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> screen = FeatureScreen().fit(load_rossi(), "week", "arrest", ["fin", "age", "prio"])
        >>> screen.summary[["cut", "n high", "hazard ratio"]].round(2)
                  cut  n high  hazard ratio
        feature
        age      23.0     191          0.47
        prio      2.0     181          1.92
        fin       0.0     216          0.69
        """
        self._forget()
        self._check_settings()
        study, table = check_screen(df, duration_col, event_col, features, options)
        test = seeded(self._test)
        method = method_for(test, study.has_competing)
        if reason := refusal(method, features_in(study)):
            raise ValueError(_NOT_BY_DEFAULT if self.test is None else reason)
        run = ScreenRun(
            method,
            study.sample,
            len(table.places),
            0.5 if isinstance(self.split, str) else self.split,
            self.min_group,
            "" if options.get("dropna") else _IF_MISSING,
        )
        found, self._groups, self._levels, _ = run.run(table, self.n_jobs, self.progress)
        found["adjusted p"] = self._adjusted(found["p"].dropna())
        found["note"] = row_notes(found, self._levels, study, method)
        found = found.assign(place=found.index, size=-found["test_statistic"].abs())
        found.index = table.names.set_names("feature") if table.names.nlevels == 1 else table.names
        self._table = found.sort_values(["log p", "size", "place"], kind="stable")
        self._study, self._fitted_test = study, test
        self.warnings_ = [*study.cautions, *method.setting_cautions]
        self.warnings_ += screen_cautions(self._table, method, features_in(study))
        warn(*self.warnings_)
        return self

    def _adjusted(self, p: pd.Series) -> pd.Series:
        if self.adjust == "bonferroni" or p.empty:
            return (p * len(p)).clip(upper=1)
        adjust = stats.false_discovery_control if self.adjust == "fdr" else holm
        return pd.Series(adjust(p.to_numpy()), p.index)

    @property
    def _method(self) -> Method:
        return method_for(self._fitted_test, self._study.has_competing)

    @property
    def _is_searched(self) -> pd.Series:
        """Marks the features whose cut was the best of several."""
        return self._table["n cuts"] > 1

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each feature, by rising p.

        The high group is above ``cut``, and has ``n high`` patients and ``events high`` events.
        ``hazard ratio``, with ``lower`` and ``upper``, is the Cox model's, of high against low.
        ``weighting`` is the one that the test selects. ``test_statistic`` and ``p`` are those of
        the test's own fit, and ``adjusted p`` allows for the number of features tested. ``note``
        says why a feature was not tested, or what else a reader must know.
        """
        table, labels = self._table, label_weightings(self._method.weightings)
        searched = self._is_searched.map({True: EXAGGERATED, False: ""})
        note = (table["note"] + " " + searched).str.strip()
        chosen = table["weighting"].map(dict(enumerate(labels))).astype(object).fillna("")
        cut = table["cut"].mask(table["place"].isin(list(self._levels)))
        shown = ["cut", "n high", "events high", "hazard ratio", "lower", "upper", "weighting"]
        shown += ["test_statistic", "p", "adjusted p", "note"]
        counts = dict.fromkeys(("n high", "events high"), "Int64")
        return table.assign(weighting=chosen, cut=cut, note=note)[shown].astype(counts)

    def _not_fitted(self, name: str) -> str:
        return (
            "This FeatureScreen has no results before `fit`. First call "
            "fit(df, duration_col, event_col)."
        )

    def _printout(self) -> Document:
        method, summary, study = self._method, self.summary, self._study
        tested, seeks_cuts = summary.dropna(subset="p"), method.arms == "measurement"
        split = "the median" if isinstance(self.split, str) else f"the {self.split:g} quantile"
        facts = study.facts | {
            "test": repr(self._fitted_test),
            "features": f"{len(summary)}, of which {len(tested)} were tested",
            "split": "at the best cut" if seeks_cuts else f"at {split}",
        }
        if method.is_one_sided:
            facts["alternative"] = f"{study.outcome.on(method.alternative)} in the high group"
        found = int((tested["adjusted p"] <= method.alpha).sum())
        rate = _ERROR_RATES[self.adjust].format(percent(method.alpha))
        ratio = "Fine and Gray's" if study.has_competing else "the Cox model's"
        limits = f"The limits are at {percent(method.level)}, and do not allow for the screen."
        sentences = [
            f"{found or 'None'} of the {len(tested)} features {'is' if found < 2 else 'are'} "
            f"found at {rate}.",
            f"Each hazard ratio is {ratio}, of the high group against the low.",
        ]
        if self._is_searched.any():
            sentences.append(
                "Where the cut was chosen for its effect, the ratio is too far from 1."
            )
        elif not seeks_cuts:
            sentences.append(limits)
        if tested.empty:
            sentences = ["No feature could be tested."]
        top = tested.head(_SHOWN)
        notes = self._table["note"].loc[top.index]
        cells = top.drop(columns="note").dropna(axis=1, how="all")
        blocks = [
            Facts(facts),
            *[Table(f"The {len(top)} smallest p-values" * (len(tested) > _SHOWN), cells)]
            * (not top.empty),
            *paragraphs([" ".join(sentences), *(f"{k}: {x}" for k, x in notes.items() if x)]),
            *paragraphs(study.censoring_notes()),
            *warning_blocks(self.warnings_),
        ]
        return Document(f"FeatureScreen: fitted with {study.size_phrase}", blocks)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot each feature's hazard ratio against its p, and name the first discoveries.

        The options are those for a figure and its axes in `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> ax = FeatureScreen().fit(load_rossi(), "week", "arrest").plot()
        """
        ratio = "Fine-Gray ratio" if self._study.has_competing else "Hazard ratio"
        label = f"{ratio}, high against low"
        if self._is_searched.any():
            label += " (exaggerated by the search for a cut)"
        return draw(lambda ax: plot_screen(ax, self._table, self._method.alpha, label), ax, options)

    def plot_survival(
        self, name: Column, ax: Axes | None = None, **options: Unpack[CurveOptions]
    ) -> Axes:
        """Plot the curves of one feature's two groups.

        Parameters
        ----------
        name : label
            The feature, as `summary` has it.
        ax, **options
            As in `MaxComboTest.plot_survival`.

        Examples
        --------
        >>> from lifelines.datasets import load_rossi
        >>> ax = FeatureScreen().fit(load_rossi(), "week", "arrest").plot_survival("age")
        """
        if name not in self._table.index:
            raise ValueError(f"Among the features, {no_such_column(name, list(self._table.index))}")
        row = self._table.loc[name]
        if math.isnan(row["p"]):
            raise ValueError(f"{name!r} was not tested. {row['reason']}")
        p = f"{format_p.phrase(row['p'])}; {format_p.phrase(row['adjusted p'], 'adjusted p')}"
        ratio = number(row["hazard ratio"], 2) + ", exaggerated by the search" * int(
            row["n cuts"] > 1
        )
        if self._method.arms != "measurement":
            limits = row[["hazard ratio", "lower", "upper"]].astype(float)
            ratio = interval_phrase(interval(limits, 2), self._method.level)
        lines = [f"{'Fine-Gray' if self._study.has_competing else 'Cox'} HR {ratio}"]
        title = f"{self._method.title}: {p}"
        return plot_study(ax, self._study_of(str(name), row), title, options, lambda _: lines)

    def _study_of(self, name: str, row: pd.Series) -> Study:
        study, place = self._study, int(row["place"])
        block, within = divmod(place, self._groups[0].shape[1])
        is_high, is_known = self._groups[block].of_feature(within, study.sample.time.size)
        labels = sides_of(name, row["cut"], row["next"])
        if levels := self._levels.get(place):
            parts = levels[: int(row["cut"]) + 1], levels[int(row["cut"]) + 1 :]
            labels = cast(Any, [f"{name} = {', '.join(map(str, part))}" for part in parts])
        study = replace(study, sample=study.sample.patients(is_known))
        return study.split(is_high[is_known], name, labels)


def require_batches(method: Method) -> None:
    """Refuse an analysis that gives no p for each of a batch of groupings."""
    if refusal(method, Feature.SIMULATION) or refusal(method, Feature.TEST):
        raise ValueError(
            f"{method.title} cannot test many features at once. Use a test of two groups, such as "
            "MaxComboTest(), WeightedCoxHR('logrank') or RMST(12)."
        )
    require_supported(method, Feature.DATA)
