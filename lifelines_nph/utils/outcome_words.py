"""The one way to say in what the arms differ."""

from typing import NamedTuple


class OutcomeWords(NamedTuple):
    """An outcome's name, and its words for the two sides that `alternative` can take."""

    name: str
    longer: str
    shorter: str

    def word(self, side: str) -> str:
        """Such as "longer" or "lower"."""
        return self.longer if side == "longer" else self.shorter

    def on(self, side: str) -> str:
        """Such as "longer time to event"."""
        return f"{self.word(side)} {self.name}"


TIME_TO_EVENT = OutcomeWords("time to event", "longer", "shorter")
INCIDENCE = OutcomeWords("cumulative incidence", "lower", "higher")
