"""All that a monitor keeps of a look."""

import math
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
    hazard_ratio: float  # exp(log-rank score / variance), which futility limits are set against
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
    # Format 1 did not store these.
    cox_ratio: float = math.nan
    veto: str = ""
    shows: str = ""  # what a rejection is evidence of, as `Finding.shows` has it
    interim: int | None = None  # the planned interim that it was taken as, from 1; 0 for none

    @property
    def rejects(self) -> bool:
        """Whether the statistic reached its bound, without a veto."""
        return self.evidence >= self.look.bound and not self.veto

    def shows_efficacy(self, is_one_sided: bool) -> bool:
        """Whether it rejects in favour of treatment."""
        if self.shows or not self.rejects:
            return self.shows in ("efficacy", "non-inferiority")
        return is_one_sided or self.hazard_ratio < 1

    @property
    def ends_trial(self) -> bool:
        """Whether no look may follow."""
        return self.rejects or self.look.is_final


def label_text(label: Label) -> str:
    """A label as it is stored and compared; 1.0 is 1, since a file's types can change."""
    if isinstance(label, tuple):
        return ", ".join(map(label_text, label))
    return repr(int(label) if isinstance(label, float) and label.is_integer() else label)
