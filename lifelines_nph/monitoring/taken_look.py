"""All that a monitor keeps of a look."""

from dataclasses import dataclass

from ..aliases import Label
from ..sequential.looks import Look


@dataclass(frozen=True)
class TakenLook:
    """A look's counts, result and scores. It holds no patient's own data."""

    patients: int
    events: int
    follow_up: float  # the longest, to two digits
    test_statistic: float
    evidence: float
    hazard_ratio: float
    futility_hr: float | None
    nominal_p: float
    p_value: float  # stage-wise; NaN unless the trial ends here
    decision: str
    leaning: str
    look: Look
    arms: list[str]
    strata: list[str]
    facts: dict[str, str]
    warnings: list[str]

    @property
    def rejects(self) -> bool:
        """Whether the statistic reached its bound."""
        return self.evidence >= self.look.bound

    @property
    def ends_trial(self) -> bool:
        """Whether no look may follow."""
        return self.rejects or self.look.is_final


def label_text(label: Label) -> str:
    """A label as it is stored and compared; 1.0 is 1, since a file's types can change."""
    if isinstance(label, tuple):
        return ", ".join(map(label_text, label))
    return repr(int(label) if isinstance(label, float) and label.is_integer() else label)
