"""A reason to doubt a result, written once for each of its two readers."""

from collections.abc import Iterable
from typing import Self


class Caution(str):
    """A fact for a report's reader, and a remedy for the programmer.

    As text it is both, so that ``warnings_`` is a list of strings and an error can carry one.
    Only the remedy may name an argument or a class.
    """

    fact: str
    remedy: str
    subject: str  # what it is about, such as a hypothesis or a pair of arms

    def __new__(cls, fact: str, remedy: str = "", subject: str = "") -> Self:
        """Keep the parts beside the whole."""
        opening = f"{subject}: " if subject else ""
        caution = super().__new__(cls, f"{opening}{fact} {remedy}".rstrip())
        caution.fact, caution.remedy, caution.subject = fact, remedy, subject
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, str]]:
        return type(self), (self.fact, self.remedy, self.subject)

    def about(self, subject: str) -> "Caution":
        """The same, said of something."""
        return Caution(self.fact, self.remedy, ": ".join(filter(None, [subject, self.subject])))

    def explaining(self, outcome: str) -> "Caution":
        """The same, as the reason for an outcome such as "It was not tested."."""
        return Caution(f"{outcome} {self.fact}", self.remedy, self.subject)


def caution_in(problem: BaseException | str) -> Caution:
    """What an error or a warning says. Plain text is all fact."""
    parts = problem.args if isinstance(problem, BaseException) else (problem,)
    return parts[0] if parts and isinstance(parts[0], Caution) else Caution(str(problem))


def for_readers(text: str) -> str:
    """What a report says of a caution; any other text as it is."""
    caution = caution_in(text)
    return f"{caution.subject}: {caution.fact}" if caution.subject else caution.fact


def shared_cautions(cautions: Iterable[tuple[str, Caution]]) -> list[Caution]:
    """Each caution once, about all the subjects that have it."""
    subjects: dict[Caution, list[str]] = {}
    for subject, caution in cautions:
        subjects.setdefault(caution, []).append(subject)
    return [caution.about(", ".join(names)) for caution, names in subjects.items()]
