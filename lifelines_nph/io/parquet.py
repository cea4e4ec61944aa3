"""Reading Parquet files."""

from io import BytesIO
from typing import TYPE_CHECKING

import pandas as pd

from ..utils.cautions import Caution
from ..utils.exceptions import warn
from . import limits
from .limits import check_bytes, check_cells, check_shape, extra, parsing
from .long_integers import LARGEST_EXACT

if TYPE_CHECKING:
    import pyarrow

_BATCH_ROWS = 2**16


def read_parquet(data: bytes) -> pd.DataFrame:
    """Read the table, with any named index as columns."""
    parquet = extra("pyarrow.parquet", "Parquet")
    with parsing("Parquet"):
        # In pyarrow's default of nanoseconds, an INT96 time in the year 9999 wraps round to 1816.
        file = parquet.ParquetFile(
            BytesIO(data), page_checksum_verification=True, coerce_int96_timestamp_unit="us"
        )
        _check_unpacked_size(data, file)
        stored = file.read(use_threads=False)
        if stored.num_rows != file.metadata.num_rows:
            limits.refuse_damaged(f"it has {stored.num_rows} of {file.metadata.num_rows} rows")
        try:
            table = stored.to_pandas(use_threads=False)
        except (TypeError, ValueError, NotImplementedError):  # pandas cannot parse all it records
            table = stored.to_pandas(use_threads=False, ignore_metadata=True)
        _warn_of_lost_order(stored)
        table = _index_as_columns(table)
        _sort_dictionaries(table, stored)
        _restore_long_integers(table, stored)
        return table


def _check_unpacked_size(data: bytes, file: "pyarrow.parquet.ParquetFile") -> None:
    """Check the size limits before reading. A repeated text counts each time that it occurs."""
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    check_bytes(sum(group.total_byte_size for group in groups), "bytes once unpacked")
    categories = {field.name for field in file.schema_arrow if hasattr(field.type, "ordered")}
    n_cells, n_bytes, texts = 0, 0, {}
    for place in range(about.num_columns):
        column, chunks = file.schema.column(place), [group.column(place) for group in groups]
        n_values = sum(chunk.num_values for chunk in chunks)
        n_cells += n_values
        check_cells(n_cells)
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            n_bytes += n_values * column.length
            check_bytes(n_bytes)
        elif column.physical_type == "BYTE_ARRAY" and column.path not in categories:
            # Texts stored as differences cannot be read unexpanded, so take them a few at a time.
            sizes = [c.total_uncompressed_size for c in chunks if "DELTA" in str(c.encodings)]
            texts[column.path] = max(sizes, default=0)
    whole = [path for path, delta_size in texts.items() if not delta_size]
    unexpanded = type(file)(BytesIO(data), metadata=about, read_dictionary=whole)
    for path, delta_size in texts.items():
        n_rows = max(limits.MOST_BYTES // delta_size, 1) if delta_size else _BATCH_ROWS
        for batch in unexpanded.iter_batches(n_rows, columns=[path], use_threads=False):
            n_bytes += sum(map(_expanded_size, batch.columns))
            check_bytes(n_bytes)


def _expanded_size(array: "pyarrow.Array") -> int:
    arrow, compute = extra("pyarrow", "Parquet"), extra("pyarrow.compute", "Parquet")
    if arrow.types.is_dictionary(array.type):
        return compute.binary_length(array.dictionary).take(array.indices).sum().as_py() or 0
    if arrow.types.is_struct(array.type):
        return sum(map(_expanded_size, array.flatten()))
    return _expanded_size(array.values) if arrow.types.is_nested(array.type) else array.nbytes


def _warn_of_lost_order(stored: "pyarrow.Table") -> None:
    plain = {field.name for field in stored.schema if not hasattr(field.type, "ordered")}
    for column in (stored.schema.pandas_metadata or {}).get("columns", []):
        if (column.get("metadata") or {}).get("ordered") and column.get("field_name") in plain:
            warn(
                Caution(
                    f"Column {column['name']!r} was saved as ordered categories, but Parquet "
                    "keeps the order only of text.",
                    "If it holds the arms, name the control.",
                )
            )


def _sort_dictionaries(table: pd.DataFrame, stored: "pyarrow.Table") -> None:
    """Sort the categories whose order is only that of the rows, since the first is the control."""
    chosen = {
        str(column["name"])
        for column in (stored.schema.pandas_metadata or {}).get("columns", [])
        if column["pandas_type"] == "categorical" and "dictionary" not in column["numpy_type"]
    }
    for place, (name, dtype) in enumerate(table.dtypes.items()):
        if isinstance(dtype, pd.CategoricalDtype) and not dtype.ordered and str(name) not in chosen:
            column = table.iloc[:, place]
            table.isetitem(place, column.cat.reorder_categories(dtype.categories.sort_values()))


def _restore_long_integers(table: pd.DataFrame, stored: "pyarrow.Table") -> None:
    """Undo the rounding of integers that became floats for the sake of their gaps."""
    integers = {field.name for field in stored.schema if str(field.type) in ("int64", "uint64")}
    for place, (name, dtype) in enumerate(table.dtypes.items()):
        is_widened = dtype.kind == "f" and str(name) in integers
        if is_widened and table.iloc[:, place].abs().max() >= LARGEST_EXACT:
            exact = pd.Series(stored[str(name)].to_pylist(), table.index, dtype=object)
            table.isetitem(place, exact)


def _index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    if not any(table.index.names):
        return table
    index, table = table.index, table.reset_index(drop=True)
    for place in reversed(range(index.nlevels)):
        level = pd.Series(index.get_level_values(place))
        name = f"level_{place}" if level.name is None else level.name
        if name not in table:
            table.insert(0, name, level)
        elif not level.astype(object).equals(table[name].astype(object)):
            table.insert(0, f"{name} (index)", level)
    return table
