"""All that a monitor keeps of a look."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..core.finding import Finding
from ..sequential.looks import Look
from ..utils.aliases import Label
from ..utils.cautions import Caution


@dataclass(frozen=True, kw_only=True)
class TakenLook:
    """A look's finding, with its counts and scores. It holds no patient's own data."""

    finding: Finding  # its p is the look's own, on the scale of `nominal_p`
    # Its place in the plan.
    look: Look
    evidence: float  # what is set against the look's bound
    nominal_p: float  # the p that the bound stands for
    stagewise_p: float = math.nan  # only where the trial ends here
    interim: int | None = None  # the planned interim that it was taken as, from 1; 0 for none
    spending_time: float = math.nan
    futility_hr: float | None = None
    # Its data. A look that was given as a statistic has only the first three.
    events: int
    score_ratio: float  # exp(log-rank score / variance), which futility limits are set against
    cox_ratio: float = math.nan
    patients: float = math.nan
    follow_up: float = math.nan  # the longest, to two digits
    arms: Sequence[str] = ()  # as `label_text` gives them, control first
    arm_counts: Sequence[Sequence[int]] = ()  # the patients and events of each
    strata: Sequence[str] = ()
    parameter: str = ""  # ADaM's PARAMCD
    unit: str = ""
    most_growth: float = math.inf  # the factor by which these patients' information can grow
    facts: dict[str, str] = field(default_factory=dict)

    @property
    def reaches_bound(self) -> bool:
        """Whether its statistic does, which rejects unless there is a veto."""
        return self.evidence >= self.look.bound

    @property
    def ends_trial(self) -> bool:
        """Whether no look may follow."""
        return self.finding.rejected or self.look.is_final

    def judged_by(self, look: Look, nominal_p: float) -> "TakenLook":
        """The same look against another bound. This is the one place where a look rejects."""
        rejected = bool(self.evidence >= look.bound) and not self.finding.veto
        finding = replace(self.finding, rejected=rejected)
        return replace(self, finding=finding, look=look, nominal_p=nominal_p)

    def with_cautions(self, cautions: Sequence[Caution]) -> "TakenLook":
        """The same, with these cautions, each once, in place of its own."""
        finding = replace(self.finding, cautions=list(dict.fromkeys(cautions)))
        return replace(self, finding=finding)


def label_text(label: Label) -> str:
    """A label as it is stored and compared; 1.0 is 1, since a file's types can change."""
    if isinstance(label, tuple):
        return ", ".join(map(label_text, label))
    return repr(int(label) if isinstance(label, float) and label.is_integer() else label)
