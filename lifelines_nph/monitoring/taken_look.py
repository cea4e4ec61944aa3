"""All that a monitor keeps of a look."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.finding import Effect
from ..core.method import Method
from ..estimation.curve_contrast import CurveContrast
from ..sequential.futility import is_futile
from ..sequential.looks import Look
from ..utils.aliases import Alternative, Label


@dataclass(frozen=True, kw_only=True)
class TakenLook:
    """A look's counts, result and scores. It holds no patient's own data."""

    patients: float  # NaN for a look that was given as a statistic
    events: int
    follow_up: float  # the longest, to two digits
    test_statistic: float
    evidence: float
    hazard_ratio: float  # exp(log-rank score / variance), which futility limits are set against
    futility_hr: float | None
    nominal_p: float
    p_value: float  # stage-wise; NaN unless the trial ends here
    decision: str = ""
    leaning: str = ""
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
    parameter: str = ""  # ADaM's PARAMCD
    unit: str = ""
    spending_time: float = math.nan
    effect: Effect | None = None  # the one that goes with the test
    arm_counts: Sequence[Sequence[int]] = ()  # the patients and events of each arm, control first
    most_growth: float = math.inf  # the factor by which these patients' information can grow

    @property
    def rejects(self) -> bool:
        """Whether the statistic reached its bound, without a veto."""
        return self.evidence >= self.look.bound and not self.veto

    def is_futile(self, alternative: Alternative) -> bool:
        """Whether its hazard ratio is worse than its futility limit."""
        limit = self.futility_hr
        return limit is not None and bool(
            is_futile(np.array(self.hazard_ratio), limit, alternative)
        )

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


def benefit_sign(method: Method) -> int:
    """The sign of a test's statistic where treatment lasts longer."""
    return method.benefit if isinstance(method, CurveContrast) else -1
