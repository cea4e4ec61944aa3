"""Settings in the constructor, as scikit-learn keeps them."""

import inspect
from functools import wraps
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
import pandas as pd

from ..utils.settings import check_keywords
from ..utils.stored import Stored

_Setting = TypeVar("_Setting")


class Configurable(Stored):
    """An object whose constructor's arguments are its attributes."""

    _setting_names: ClassVar[tuple[str, ...]] = ()

    def _check_settings(self) -> None:
        """Refuse settings that make no sense."""

    def _forget(self) -> None:
        """Discard whatever was computed under the present settings."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        constructor = cls.__init__
        names = cls._setting_names = tuple(inspect.signature(constructor).parameters)[1:]

        @wraps(constructor)
        def with_advice(self: Self, *args: object, **settings: object) -> None:
            check_keywords(settings, names, "setting")
            constructor(self, *args, **settings)

        if "__init__" in vars(cls):
            cls.__init__ = with_advice  # type: ignore[method-assign, assignment]

    def _configure(self, arguments: dict[str, Any]) -> None:
        """Store a constructor's arguments unchanged, as scikit-learn's `clone` requires."""
        vars(self).update({name: arguments[name] for name in self._setting_names})
        self._check_settings()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings, as scikit-learn's estimators do.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> ZmaxTest(alpha=0.01).get_params()["alpha"]
        0.01
        """
        return {name: getattr(self, name) for name in self._setting_names}

    def set_params(self, **params: object) -> Self:
        """Change settings, and discard results that were computed under the old ones.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> ZmaxTest().set_params(alternative="longer")
        ZmaxTest(alternative='longer')
        """
        if unknown := params.keys() - self._setting_names:
            raise ValueError(
                f"{type(self).__name__} has no setting {min(unknown)!r}. "
                f"Its settings are {', '.join(self._setting_names)}."
            )
        changed = type(self)(**self.get_params() | params)
        self._forget()
        vars(self).update(vars(changed))
        return self

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._setting_names:
            self._forget()
        super().__setattr__(name, value)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        # A setting that is newer than the pickle takes its default, which is the old behaviour.
        parameters = inspect.signature(type(self)).parameters
        vars(self).update({name: parameters[name].default for name in self._setting_names})
        super().__setstate__(stored)

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name].default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"


_Configured = TypeVar("_Configured", bound=Configurable)


def unfitted(given: _Configured, **changes: object) -> _Configured:
    """A checked copy without results, which later edits of the user's lists cannot reach."""
    return type(given)(**snapshot(given.get_params() | changes))


def snapshot(setting: _Setting) -> _Setting:
    """A copy of the lists and analyses in a setting. Functions and generators stay the user's."""
    copied: object = setting
    if isinstance(setting, Configurable):
        copied = unfitted(setting)
    elif isinstance(setting, np.ndarray):
        copied = setting.tolist()
    elif isinstance(setting, pd.Series):
        copied = setting.copy()
    elif isinstance(setting, dict):
        copied = {key: snapshot(value) for key, value in setting.items()}
    elif type(setting) in (list, tuple):
        copied = cast(Any, type(setting))(map(snapshot, cast(Any, setting)))
    return cast(_Setting, copied)
