"""Covariates that are given as a formula, which formulaic reads as it does for lifelines."""

import ast
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..utils.aliases import Column
from .columns import require
from .survival_columns import Term, read_categories

_NAMESPACES = {"np", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"}  # formulaic's


class Origin(NamedTuple):
    """The columns behind a coefficient, and its term as a formula would have it."""

    columns: tuple[Column, ...]
    formula: str
    is_column: bool = False  # the term is a column as it stands

    @classmethod
    def of_column(cls, name: Column) -> Self:
        """That of a plain covariate."""
        return cls((name,), _quoted(str(name)), True)


def origins_in(coding: Any) -> dict[str, Origin]:  # noqa: ANN401
    """The origin of each column of a formulaic ``ModelSpec``."""

    def written(factor: Any) -> str:  # noqa: ANN401
        if factor.eval_method.value == "lookup":
            return _quoted(factor.expr)
        return (
            factor.expr if re.fullmatch(r"[\w.]+\([^()]*\)", factor.expr) else f"{{{factor.expr}}}"
        )

    origins: dict[str, Origin] = {}
    for term, _, names in coding.structure:
        is_column = [factor.eval_method.value for factor in term.factors] == ["lookup"]
        origin = Origin(tuple(_variables(term)), ":".join(map(written, term.factors)), is_column)
        origins |= dict.fromkeys(names, origin)
    return origins


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def formula_columns(formula: object, group: Column) -> list[str]:
    """The columns that a formula reads, apart from that of the arms."""
    names = [name for term in _other_terms(formula, group) for name in _variables(term)]
    return list(dict.fromkeys(names))


def formula_terms(formula: str, group: Column, columns: Sequence[pd.Series]) -> list[Term]:
    """The columns of its model, under the names that lifelines gives them."""
    for column in (column for column in columns if column.dtype.kind == "O"):
        read_categories(column)  # which refuses two spellings of one label
    matrix = model_matrix(formula, group, {column.name: column for column in columns})
    terms = []
    for name in matrix.columns.drop("Intercept"):
        values = pd.Series(matrix[name].to_numpy(float), columns[0].index, name=name)
        require(values, np.isfinite(values.to_numpy()), "no finite value", "Change the formula.")
        if values.nunique() < 2:
            raise ValueError(f"The formula's term {name!r} is the same for everyone. Leave it out.")
        terms.append(Term(name, values.to_numpy()))
    return terms


def model_matrix(formula: str, group: Column, columns: Mapping[Any, Any]) -> pd.DataFrame:
    """A formula's matrix, whose ``model_spec`` codes other rows alike. It has an intercept."""
    import formulaic

    frame = pd.DataFrame({name: pd.Series(values).array for name, values in columns.items()})
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.remove_unused_categories()
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # as of log(0)
            terms = formulaic.Formula(["1", *_other_terms(formula, group)])
            return terms.get_model_matrix(frame, na_action="ignore")
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"formula={formula!r} cannot be worked out: {error}") from error


def _variables(term: Any) -> list[str]:  # noqa: ANN401
    """Its columns. formulaic's own list lacks those inside ``bs()``, and one named "center"."""
    names = []
    for factor in term.factors:
        if factor.eval_method.value == "lookup":
            names.append(factor.expr)
        elif factor.eval_method.value == "python":
            quoted = re.sub("`([^`]*)`", lambda found: f"Q({found[1]!r})", factor.expr)
            names += _names_in(ast.parse(quoted, mode="eval"))
    return sorted(set(names))


def _names_in(node: ast.AST) -> list[str]:
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return [str(name)]
        case ast.Call(func=ast.Name()):
            return [name for part in (*node.args, *node.keywords) for name in _names_in(part)]
        case ast.Name(id=name):
            return [] if name in _NAMESPACES else [name]
    return [name for part in ast.iter_child_nodes(node) for name in _names_in(part)]


def _other_terms(formula: object, group: Column) -> list[Any]:
    """Its terms, without the intercept, and without the arms' own, which every model has."""
    import formulaic

    if not isinstance(formula, str) or "~" in formula.strip().removeprefix("~"):
        raise ValueError(f"formula is the right side alone, such as 'age + sex'; got {formula!r}.")
    try:
        terms = list(formulaic.Formula(formula.strip().removeprefix("~")))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"formula={formula!r} cannot be read: {error}") from error
    for term in terms:
        if group in (names := _variables(term)) and len(names) > 1:
            raise ValueError(
                f"The formula's term {str(term)!r} lets the effect of {group!r} vary, so there is "
                "no one effect to report. Leave it out, or use SubgroupEffects."
            )
    return [term for term in terms if (names := _variables(term)) and group not in names]
