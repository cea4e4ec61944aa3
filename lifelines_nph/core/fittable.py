"""What an object with a `fit` does until it has been fitted."""

from abc import abstractmethod
from typing import TYPE_CHECKING

from ..reporting.printing import Printable


class Fittable(Printable):
    """Without a `_study` it prints as its settings, and asking for a result says what to call."""

    @abstractmethod
    def _not_fitted(self, name: str) -> str:
        """The error for an attribute that is asked for too soon."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if "_study" not in vars(self) and not name.startswith("__"):
                raise AttributeError(self._not_fitted(name))
            return object.__getattribute__(self, name)

    def __str__(self) -> str:
        return super().__str__() if "_study" in vars(self) else repr(self)

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if "_study" in vars(self) else None
