"""Settings in the constructor, as scikit-learn keeps them."""

import inspect
from collections.abc import Iterable, Mapping
from functools import lru_cache, wraps
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
import pandas as pd

from ..utils.settings import check_keywords
from ..utils.stored import Stored

_Setting = TypeVar("_Setting")
_FIXED = {str, int, float, bool, type(None)}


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

        Whatever `deep` is, they are the constructor's arguments alone.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> ZmaxTest(alpha=0.01).get_params()["alpha"]
        0.01
        """
        return {name: getattr(self, name) for name in self._setting_names}

    def set_params(self, **params: object) -> Self:
        """Change settings, and discard results that were computed under the old ones.

        A name such as ``test__alpha`` reaches a setting of a setting, as in scikit-learn. The inner
        object is replaced by a changed copy.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> ZmaxTest().set_params(alternative="longer")
        ZmaxTest(alternative='longer')
        """
        changed = _changed(self, params, type(self).__name__)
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


def _changed(given: _Setting, changes: Mapping[str, object], name: str) -> _Setting:
    """A new object or dict with some changes, whose names may reach into its parts."""
    if isinstance(given, Configurable):
        parts, name = given.get_params(), type(given).__name__
    elif isinstance(given, Mapping):
        parts = dict(given)
    else:
        raise ValueError(
            f"{name} is {given!r}, which has no setting {min(changes)!r}. Set {name} as a whole."
        )
    inner: dict[str, dict[str, object]] = {}
    for path, value in changes.items():
        first, nests, rest = (path, "", "") if path in parts else path.partition("__")
        if first not in parts:
            raise ValueError(
                f"{name} has no setting {first!r}. Its settings are {', '.join(map(str, parts))}."
            )
        if nests:
            inner.setdefault(first, {})[rest] = value
        else:
            parts[first] = value
    parts |= {first: _changed(parts[first], rest, first) for first, rest in inner.items()}
    return cast(_Setting, type(given)(**parts) if isinstance(given, Configurable) else parts)


def are_fixed(settings: Iterable[object]) -> bool:
    """Whether none is a list or the like, which may have been edited since it was read."""
    return _FIXED.issuperset(map(type, settings))


def made(kind: type[_Configured], settings: dict[str, Any]) -> _Configured:
    """``kind(**settings)`` for a loop, in which equal settings are checked only once."""
    if not are_fixed(settings.values()):
        return kind(**settings)
    new = object.__new__(kind)
    vars(new).update(vars(_pattern(cast(type, kind), **settings)))
    return new


@lru_cache(maxsize=32, typed=True)
def _pattern(kind: type, /, **settings: object) -> object:
    return kind(**settings)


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
