"""The tests as functions of arrays, as lifelines has them."""

from .result import FunctionResult as _Result  # noqa: F401  (its name in pickles before 0.4.0)
