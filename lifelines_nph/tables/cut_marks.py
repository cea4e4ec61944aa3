"""The marks that a data cut leaves on those whom it censors, and their later misreading."""

import pandas as pd

from ..samples.arrays import Array
from ..utils.aliases import Column
from ..utils.cautions import Caution
from .columns import columns_named

CENSORED_AT_CUT = "Censored at data cut-off"
_KEY = "lifelines_nph cut codes"


def keep_cut_codes(result: pd.DataFrame, names: list[Column], is_cut: Array) -> None:
    """Note in `attrs` the code that the rows censored by a cut have in these columns."""
    if is_cut.any():
        result.attrs[_KEY] = {str(name): result[name][is_cut].tolist()[0] for name in names}


def cut_into_competing(
    table: pd.DataFrame, rows: Array, status: pd.Series, competing: Array | None
) -> list[Caution]:
    """Warn where a cut that knew of no competing events gave their code to those it censored."""
    if competing is None:
        return []
    code = table.attrs.get(_KEY, {}).get(str(status.name))
    # A file loses `attrs`, but keeps ADaM's description.
    described = (column.iloc[rows][competing] for column in columns_named(table, "evntdesc"))
    if not (
        (code is not None and status[competing].isin([code]).any())
        or any(column.isin([CENSORED_AT_CUT]).any() for column in described)
    ):
        return []
    fact = (
        f"In column {status.name!r}, patients who were censored by a data cut have the code of a "
        "competing event. They are counted as having had one, so the incidences are wrong."
    )
    return [Caution(fact, "Cut the whole table again, and give cut_data the same competing=.")]
