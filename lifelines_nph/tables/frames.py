"""Converting tables to pandas, and numbering and pairing their rows."""

from typing import Any

import numpy as np
import pandas as pd

from ..samples.arrays import Array
from ..utils.cautions import Caution
from ..utils.exceptions import warn

_SHORT = 1000  # up to this many rows, setting up pandas' hash table is most of the work


def as_pandas(table: object) -> object:
    """Convert any table that narwhals knows, such as polars' or Arrow's; leave all else as is."""
    if isinstance(table, pd.DataFrame | np.ndarray):
        return table
    import narwhals

    frame: Any = narwhals.from_native(table, eager_only=True, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame):
        return table
    if frame.implementation.is_pyarrow():
        frame = narwhals.from_native(_with_signed_codes(frame.to_native()))
    try:
        converted = frame.to_pandas()
    except ImportError:  # polars converts through pyarrow, which may be absent
        converted = pd.DataFrame(frame.to_dict(as_series=False))
    for name, dtype in frame.schema.items():
        if isinstance(dtype, narwhals.Enum):
            converted[name] = pd.Categorical(converted[name], dtype.categories, ordered=True)
        elif isinstance(dtype, narwhals.Categorical) and not frame.implementation.is_pandas_like():
            is_ordered = getattr(converted[name].dtype, "ordered", False)
            if frame.implementation.is_polars() or not is_ordered:  # its order is an accident
                converted[name] = converted[name].astype(object).astype("category")
    return converted


def _with_signed_codes(table: Any) -> Any:  # noqa: ANN401
    """Polars gives categories unsigned codes, which pyarrow before 23 cannot hand to pandas."""
    import pyarrow

    for place, kind in enumerate(table.schema.types):
        if pyarrow.types.is_dictionary(kind):
            signed = pyarrow.dictionary(pyarrow.int64(), kind.value_type, kind.ordered)
            table = table.set_column(place, table.column_names[place], table[place].cast(signed))
    return table


def with_category_order(column: pd.Series) -> pd.Series:
    """Turn an ordered Arrow dictionary into a pandas category, which keeps that order."""
    if not getattr(getattr(column.dtype, "pyarrow_dtype", None), "ordered", False):
        return column
    import pyarrow

    values = pyarrow.array(column.array).to_pandas().array
    return pd.Series(values, index=column.index, name=column.name)


def factorize(column: pd.Series) -> tuple[Array, Any]:
    """As `pandas.factorize`, but faster on the usual columns of arms, short or long."""
    is_objects = isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "python"
    if not (is_objects or isinstance(column.dtype, np.dtype)) or column.dtype.kind in "mM":
        return pd.factorize(column.array)
    values = np.asarray(column.values)  # a Series itself is slow to hand to NumPy
    if values.dtype == object and len(values) < _SHORT:
        labels = list(dict.fromkeys(values.tolist()))
        if list(map(type, labels)) == [str, str]:  # two arms, and nothing missing
            return (values == np.array(labels[1], dtype=object)).astype(int), labels
    if len(values) < 10_000 or len(pd.unique(values[:1000])) > 100:
        return pd.factorize(values)
    # With few labels, a hint keeps pandas from making room for one in each row.
    if values.dtype != object or len(set(map(id, values[:1000]))) > 100:
        return pd.factorize(values, size_hint=_SHORT)
    # Such a column repeats a few objects, whose addresses are quicker to hash than their text.
    copies, addresses = pd.factorize(np.frombuffer(values.tobytes(), np.intp), size_hint=_SHORT)
    opening = copies[:1000] if copies[:1000].max() == len(addresses) - 1 else copies
    firsts = np.searchsorted(np.maximum.accumulate(opening), np.arange(len(addresses)))
    codes, found = pd.factorize(values[firsts])
    return (copies if len(found) == len(firsts) else codes[copies]), found


def order_by_label(first: pd.Series, second: pd.Series) -> Array:
    """Where each row of `first` is in `second`: by label, where both have the same labels."""
    if first.index.equals(second.index):
        return np.arange(len(second))
    if not (first.index.isin(second.index).all() and second.index.isin(first.index).all()):
        if not any(isinstance(series.index, pd.RangeIndex) for series in (first, second)):
            warn(
                Caution(
                    "Two of the inputs label their rows differently, so they were paired by "
                    "position.",
                    f"Check that the rows of {first.name} and {second.name} belong together.",
                )
            )
        return np.arange(len(second))
    if not (first.index.is_unique and second.index.is_unique):
        raise ValueError(
            f"{first.name} and {second.name} have repeated labels in different orders, so they "
            "cannot be paired. Take both from one table, in one order."
        )
    return second.index.get_indexer(first.index)
