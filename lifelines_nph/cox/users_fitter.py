"""An ordinary ``CoxPHFitter`` of a study's rows, which predicts from the user's own table."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from lifelines.exceptions import ConvergenceWarning, StatisticalWarning
from numpy.typing import ArrayLike

from ..samples.arrays import Array
from ..samples.sample import Sample
from ..tables.columns import listing, require
from ..tables.formula import Origin, model_matrix, origins_in
from ..tables.layout import Labelled
from ..tables.rows_in_use import OTHER_ARMS
from ..tables.study import Study
from ..utils.cautions import Caution
from ..utils.exceptions import warn
from .model import CoxModel, with_errors

_MOST_PATIENTS = 10_000_000
AS_FITTED = "lifelines_nph rows as fitted"  # in the `attrs` of `cox_data_`
_CODED = "coded as the terms"
_TABLES = {"X", "df", "training_df", "training_dataframe"}  # lifelines' names for that argument


def _are_other_numbers(labels: Sequence[Any]) -> bool:
    """Whether the arms' labels could be mistaken for the codes 0 and 1, which they are not."""
    return list(labels) != [0, 1] and any(isinstance(label, int | float) for label in labels)


def _labelled(study: Study, codes: ArrayLike) -> Array:
    return pd.Series(study.labels).to_numpy()[np.asarray(codes, dtype=int)]


class _Coder:
    """Codes a user's arms and covariates as the model's terms."""

    def __init__(self, study: Study) -> None:
        self._layout, self._labels = study.layout, study.labels
        self._group, self._terms = study.group_name, study.covariate_names
        self._had_other_arms = OTHER_ARMS in study.facts

    @property
    def is_needed(self) -> bool:
        """Whether the user's columns are not already the terms."""
        is_coded = self._labels == [0, 1] and not isinstance(self._labels[0], bool)
        return not is_coded or self._had_other_arms or [*self._layout.covariates] != self._terms

    def origins(self) -> dict[str, Origin]:
        """Where each of the model's terms comes from, in the user's table."""
        layout, found = self._layout, {self._group: Origin.of_column(self._layout.group)}
        if layout.formula is not None:
            return origins_in(self._coding()) | found
        for name, one in layout.covariates.items():
            levels = one.levels if isinstance(one, Labelled) else []
            terms = [str(name), *(f"{name}[{level}]" for level in levels)]
            found |= dict.fromkeys(terms, Origin.of_column(name))
        return found

    def control_in(self, column: pd.Series) -> object:
        """The control arm's label, if this column holds the arms by their labels."""
        holds_arms = str(column.name) == self._group and column.isin(self._labels).all()
        return self._labels[0] if holds_arms else None

    def _coding(self) -> Any:  # noqa: ANN401
        layout = self._layout
        fitted = {
            str(name): one.column() if isinstance(one, Labelled) else one
            for name, one in layout.covariates.items()
        }
        return model_matrix(cast(str, layout.formula), layout.group, fitted).model_spec

    def __call__(self, rows: Any) -> Any:  # noqa: ANN401
        if isinstance(rows, pd.Series) and self._group in rows.index:
            rows = rows.to_frame().T.infer_objects()
        if not isinstance(rows, pd.DataFrame):  # an array holds the terms, as in lifelines
            return rows
        if rows.attrs.get(_CODED):  # one of lifelines' methods has handed it to another
            return rows
        named = (self._layout.group, *self._layout.covariates)
        df = rows.rename(columns={name: str(name) for name in named})
        df = df.assign(**self._covariates(df), **{self._group: self._arms(df)})
        df.attrs = {_CODED: True}
        return df

    def _arms(self, df: pd.DataFrame) -> pd.Series:
        if self._group not in df:
            raise ValueError(
                f"The table has no column {self._group!r} for the arms. Add it, or start from the "
                "model's cox_data_."
            )
        given = df[self._group]
        if given.isin(self._labels).all():
            return given.isin(self._labels[1:]).astype(float)
        codes = pd.to_numeric(given.astype(object), errors="coerce")
        is_doubtful = _are_other_numbers(self._labels)
        is_clash = self._labels[0] == 1 or self._labels[1] == 0  # one's label is the other's code
        takes_codes = not (is_clash or (is_doubtful and self._had_other_arms))
        if not (takes_codes and codes.between(0, 1).all()):
            raise ValueError(
                f"Column {self._group!r} must hold the arms that were fitted, "
                f"{listing(self._labels)}"
                f"{', or else 0 for control and 1 for treatment' * takes_codes}."
            )
        if is_doubtful:
            fact = (
                f"Column {self._group!r} does not hold the arms that were fitted, so 0 was read as "
                f"{self._labels[0]!r} and 1 as {self._labels[1]!r}."
            )
            warn(Caution(fact, "The model says nothing of any other group."))
        return codes

    def _covariates(self, df: pd.DataFrame) -> dict[str, Any]:
        layout = self._layout
        kept = {str(name): one for name, one in layout.covariates.items()}
        if not kept.keys() <= set(df.columns):  # it holds the terms themselves
            return {}
        for name in kept:
            require(df[name], df[name].notna().to_numpy(), "missing values", "Fill them in.")
        labelled = {name: one for name, one in kept.items() if isinstance(one, Labelled)}
        for name, one in labelled.items():
            if name not in self._terms and len(new := df[name][~df[name].isin(one.levels)]):
                raise ValueError(
                    f"Column {name!r} holds {listing(new.unique())}, unknown to the fit."
                )
        if layout.formula is None:
            levels = ((name, level) for name, one in labelled.items() for level in one.levels[1:])
            return {f"{name}[{level}]": 1.0 * (df[name] == level) for name, level in levels}
        matrix = self._coding().get_model_matrix(df[list(kept)].reset_index(drop=True))
        return {term: matrix[term].to_numpy() for term in self._terms}


def _coding_first(name: str) -> Callable[..., Any]:
    """One of lifelines' methods, whose first argument is a table of patients."""

    def method(self: "_CodingFitter", *args: Any, **options: Any) -> Any:  # noqa: ANN401
        options = {key: self.coder(one) if key in _TABLES else one for key, one in options.items()}
        # A `CoxPHFitter` hands most of its methods on to the model inside it.
        own = getattr(super(_CodingFitter, self), name, None) or self.__getattr__(name)
        return own(*map(self.coder, args[:1]), *args[1:], **options)

    return method


class _CodingFitter(CoxPHFitter):
    """For arms or covariates that lifelines would name, or code, otherwise than we do."""

    coder: _Coder

    check_assumptions = _coding_first("check_assumptions")
    compute_residuals = _coding_first("compute_residuals")
    score = _coding_first("score")
    predict_cumulative_hazard = _coding_first("predict_cumulative_hazard")
    predict_expectation = _coding_first("predict_expectation")
    predict_log_partial_hazard = _coding_first("predict_log_partial_hazard")
    predict_median = _coding_first("predict_median")
    predict_partial_hazard = _coding_first("predict_partial_hazard")
    predict_percentile = _coding_first("predict_percentile")
    predict_survival_function = _coding_first("predict_survival_function")


def _unused(name: str, taken: Iterable[object]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def cox_rows(study: Study) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A row for each patient with the model's terms, and lifelines' arguments for those rows."""
    if study.n_patients > _MOST_PATIENTS:
        raise ValueError(f"A lifelines fitter is made for at most {_MOST_PATIENTS:,} patients.")
    sample, layout = study.sample.expanded(), study.layout  # lifelines' weights are not repeats
    covariates: Iterable[Any] = [] if sample.covariates is None else sample.covariates[:, 0]
    columns: dict[Any, Any] = {study.group_name: sample.treated[0].astype(int)}
    if _are_other_numbers(study.labels):
        columns[study.group_name] = _labelled(study, sample.treated[0])
    columns |= zip(study.covariate_names, covariates, strict=True)
    arguments: dict[str, Any] = {}
    for argument, own, name, values in (
        ("duration_col", layout.duration, "time (as fitted)", sample.time),
        ("event_col", layout.event, "event (as fitted)", sample.event),
        ("entry_col", layout.entry, "entry (as fitted)", sample.entry),
        ("weights_col", layout.weights, "weight (as fitted)", sample.weight),
    ):
        if values is not None:
            arguments[argument] = _unused(name, columns) if own is None or own in columns else own
            columns[arguments[argument]] = values[0]
    if sample.stratum is not None:
        names: Sequence[Any] = layout.strata or [_unused("stratum", columns)]
        labels = [one if len(names) > 1 else [one] for one in study.stratum_labels]
        columns |= pd.DataFrame(labels, columns=names).iloc[sample.stratum[0]].to_dict("list")
        arguments["strata"] = list(names)
    return pd.DataFrame(columns), arguments


def users_fitter(study: Study, model: CoxModel, alpha: float) -> CoxPHFitter:
    """Fit a model with constant weights and Efron's rule, starting from our own estimate."""
    rows, arguments = cox_rows(study)
    terms = [study.group_name, *study.covariate_names]
    rows[study.group_name] = study.sample.expanded().treated[0].astype(int)
    typical = {
        str(name): _typical(name, values, rows)
        for name, values in study.layout.covariates.items()
        if values is not None and str(name) not in rows
    }
    (start, covariance, _), coder = model.estimate, _Coder(study)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # `solve` has ruled that out
        warnings.simplefilter("ignore", StatisticalWarning)  # of weights, whose variance is ours
        fitter = (_CodingFitter if coder.is_needed else CoxPHFitter)(alpha=alpha).fit(
            rows.assign(**typical),  # from which it takes the patient of its partial effects
            formula=" + ".join(f"`{term}`" for term in terms),
            initial_point=start[0] * rows[terms].std().to_numpy(),
            **arguments,
        )
    fitter._model._ll_null_ = model.null_likelihood  # noqa: SLF001
    if study.sample.entry is not None:
        _allow_for_entry(fitter, study.sample.expanded(), rows, terms)
    if study.sample.is_robust:
        # As in lifelines, `variance_matrix_` stays the model's: its residuals are scaled by it.
        with_errors(fitter, covariance[0])
        # lifelines has not seen the clusters, and `schoenfeld_test` needs them.
        fitter.clustered_rows = cox_rows(study)[0], study.sample.cluster
    if coder.is_needed:
        fitter.coder = coder
        patient = fitter._central_values  # noqa: SLF001  (whom its partial effects vary)
        patient[study.group_name] = _labelled(study, patient[study.group_name])
    return fitter


def _allow_for_entry(
    fitter: CoxPHFitter, sample: Sample, rows: pd.DataFrame, terms: list[str]
) -> None:
    """Mend the baseline, in which lifelines counts patients as at risk before they enter."""
    risk = np.exp((rows[terms] - rows[terms].mean()).to_numpy(float) @ fitter.params_.to_numpy())
    hazard = fitter.baseline_hazard_
    strata = rows.groupby(fitter.strata) if fitter.strata else [(None, rows)]
    for place, (_, members) in enumerate(strata):  # in the order of lifelines' columns
        is_member = rows.index.isin(members.index)
        own = sample.patients(is_member)
        at_risk, _ = own.risk_sets.totals(own.counts * risk[is_member])
        has_events = own.table.events > 0
        steps = own.table.events[has_events] / at_risk[has_events]
        by_time = pd.Series(steps, own.table.time[has_events])
        hazard.iloc[:, place] = by_time.reindex(hazard.index, fill_value=0).to_numpy()
    fitter.baseline_cumulative_hazard_[:] = hazard.cumsum().to_numpy()
    fitter.baseline_survival_[:] = np.exp(-hazard.cumsum().to_numpy())


def _typical(name: object, values: Any, rows: pd.DataFrame) -> object:  # noqa: ANN401
    """The commonest label, or the median."""
    if not isinstance(values, Labelled):
        return np.median(values).astype(values.dtype)
    if len(values.codes) > 1:
        return values.levels[np.bincount(values.codes).argmax()]
    # Without a formula, only the indicators tell how common the labels are.
    counts = [np.sum(rows.get(f"{name}[{level}]", 0)) for level in values.levels[1:]]
    return values.levels[np.argmax([len(rows) - sum(counts), *counts])]
