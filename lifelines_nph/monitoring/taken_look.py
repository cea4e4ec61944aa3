"""All that a monitor keeps of a look."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..core.finding import Finding
from ..sequential.looks import Look
from ..tables.study import Study
from ..utils.aliases import Label
from ..utils.cautions import Caution
from .tallies import event_tallies, patient_tallies


@dataclass(frozen=True, kw_only=True)
class LookData:
    """What a look saw. One that was given as a statistic has only the first three."""

    events: int
    allocation: float = math.nan  # treated patients for each control
    facts: dict[str, str] = field(default_factory=dict)
    patients: float = math.nan
    follow_up: float = math.nan  # the longest, to two digits
    arms: Sequence[str] = ()  # as `label_text` gives them, control first
    arm_counts: Sequence[Sequence[int]] = ()  # the patients and events of each
    event_tallies: Sequence[Sequence[int]] = ()  # of each arm, as `tallies.py` explains
    patient_tallies: Sequence[Sequence[int]] = ()
    strata: Sequence[str] = ()
    parameter: str = ""  # ADaM's PARAMCD
    unit: str = ""
    selection: Sequence[str] = ()  # the conditions that chose its rows
    in_words: dict[str, str] = field(default_factory=dict)  # its endpoint, strata and covariates

    @classmethod
    def of(cls, study: Study) -> "LookData":
        """All that is kept of a look's table."""
        counts, follow_up = study.arm_counts, float(f"{study.sample.time.max():.1e}")
        return cls(
            events=study.n_events,
            allocation=counts[1][0] / counts[0][0],
            facts=dict(study.facts),
            patients=study.n_patients,
            follow_up=follow_up,
            arms=[label_text(study.control), label_text(study.treatment)],
            arm_counts=counts,
            event_tallies=event_tallies(study, study.n_events, follow_up),
            patient_tallies=patient_tallies(study, study.n_patients),
            strata=[label_text(label) for label in study.stratum_labels],
            parameter=study.parameter,
            unit=study.unit or "",
            selection=study.rows.selection,
            in_words={"endpoint": study.endpoint}
            | {role: study.in_words(role) for role in ("strata", "covariates")},
        )


@dataclass(frozen=True, kw_only=True)
class TakenLook(LookData):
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
    # Its estimates.
    score_ratio: float  # exp(log-rank score / variance), which futility limits are set against
    cox_ratio: float = math.nan
    most_growth: float = math.inf  # the factor by which these patients' information can grow
    if_rejected: Sequence[Caution] = ()  # in a graph: cautions for when more alpha makes it reject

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
        cautions = [*self.finding.cautions, *(self.if_rejected if rejected else ())]
        finding = replace(self.finding, rejected=rejected, cautions=list(dict.fromkeys(cautions)))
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
