"""The types of the arguments that many functions share."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Literal, NewType

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # Matplotlib is slow to import, and is not needed until something is drawn
    Axes = NewType("Axes", object)

Alternative = Literal["two-sided", "longer", "shorter"]
PMethod = Literal["asymptotic", "corrected", "permutation"]
ScorePMethod = Literal["asymptotic", "corrected", "permutation", "saddlepoint"]
Scale = Literal["difference", "ratio"]
Ties = Literal["efron", "breslow"]
TimeUnit = Literal["days", "weeks", "months", "years"]
TimeScale = float | TimeUnit
Style = Literal["ascii", "html", "latex", "markdown"]

Rng = int | np.random.Generator | None
PathLike = str | os.PathLike[str]

# A column's name, and a value in a column such as an arm's name.
Column = Hashable
Columns = Column | Iterable[Column]
Label = Hashable
