"""Pickles that say which format they are in."""

from typing import Any, ClassVar

PICKLE_FORMAT = 4


class Stored:
    """An object whose pickles from earlier releases go through `migrations`."""

    _transient: ClassVar[tuple[str, ...]] = ()  # attributes that are not pickled

    def _state(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self._transient}

    def __getstate__(self) -> dict[str, Any]:
        return {"format": PICKLE_FORMAT, "state": self._state()}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        version = stored.get("format", 0)  # before format 4, only settings and analyses had one
        if version > PICKLE_FORMAT:
            raise ValueError("This result was saved by a newer lifelines-nph. Upgrade to open it.")
        vars(self).update(stored["state"] if version else stored)
        if version < PICKLE_FORMAT:
            from ..migrations.pickles import upgrade

            upgrade(self, version)
