"""The options that say how to read a table, for `fit` and all that takes its arguments."""

import inspect
from collections.abc import Callable, Iterable
from typing import TypedDict, TypeVar

from ..utils.aliases import Column, Columns, Label

Function = TypeVar("Function", bound=Callable[..., object])


class FitOptions(TypedDict, total=False):
    """`Analysis.fit` documents these. A flag is False by default, and any other option None."""

    control: Label
    treatment: Label
    strata: Columns
    weights_col: Column
    entry_col: Column
    censor_col: Column
    event_value: Label | Iterable[Label]
    covariates: Columns
    dropna: bool
    na_values: Label | Iterable[Label]
    id_col: Column
    start_col: Column
    randomised: bool
    sampling_weights_col: Column
    cluster_col: Column
    formula: str | None
    competing: Label | Iterable[Label]


def shows_options(kinds: type) -> Callable[[Function], Function]:
    """List each option in place of ``**options``, for `help` and completion at a prompt."""
    options = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if kind is bool else None,
            annotation=kind,
        )
        for name, kind in kinds.__annotations__.items()
    ]

    def with_signature(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *options])
        return function

    return with_signature


shows_fit_options = shows_options(FitOptions)
