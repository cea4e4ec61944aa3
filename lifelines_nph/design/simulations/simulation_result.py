"""The results of a simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.method import Outcome
from ...distributions.p_values import monte_carlo_error
from ...reporting.document import Document, Facts, Table, paragraphs
from ...reporting.printing import Printable
from ...utils.settings import check_count
from ..trials.trial_facts import trial_facts
from .simulation_engine import Simulation

_NOT_AVERAGED = {
    "informative",
    "rejected",
    "test_statistic",
    "p",
    "lower",
    "upper",
    "evidence",
    "bound",
}


class SimulationResult(Printable):
    """What `simulate` returns.

    Attributes
    ----------
    summary : DataFrame
        A row for each analysis: ``power`` and its Monte Carlo error ``se(power)``; means of the
        estimates, over the trials that have one; ``mean events``; ``mean study time``; the number
        of trials with ``no information``, which count as not rejected; and with an event target,
        the share that ``missed target``. ``estimate`` is the hazard ratio, the effect on the
        chosen `scale` or the separation time, and ``ratio`` the ratio that goes with the last two.
        The power of a
        hazard ratio is how often its Wald test rejects. For a `GroupSequential` plan the means are
        those at stopping, and ``mean futility`` is the share of trials that stop for futility.

    Examples
    --------
    >>> from lifelines_nph import RMST
    >>> from lifelines_nph.design import Trial, simulate
    >>> result = simulate(Trial(100, 0.1, accrual_time=6, follow_up=12), RMST(12), n_trials=50)
    >>> len(result.trials.loc["RMST"]), len(result.sample(7))
    (50, 100)
    """

    def __init__(self, plan: Simulation, trials: Outcome, outcomes: Mapping[Any, Outcome]) -> None:
        self._plan, self._trials = plan, trials
        if plan.trial.events is None:
            del trials["missed target"]
        self._outcomes = {name: _blank_uninformative(part) for name, part in outcomes.items()}
        rows = [self._summarise(outcome) for outcome in self._outcomes.values()]
        names = pd.Index(list(outcomes), name="analysis", tupleize_cols=False)
        self.summary = pd.DataFrame(rows, names)
        for name in ("events", "study time"):  # a plan has its own, since it may stop early
            own = self.summary.pop(f"mean {name}") if f"mean {name}" in self.summary else np.nan
            self.summary[f"mean {name}"] = own
            self.summary = self.summary.fillna({f"mean {name}": trials[name].mean()})
        self.summary["no information"] = self.summary.pop("no information")
        if "missed target" in trials:
            self.summary["missed target"] = trials["missed target"].mean()

    def _summarise(self, outcome: Outcome) -> dict[str, Any]:
        power = outcome["rejected"].mean() if "rejected" in outcome else np.nan
        if not outcome["informative"].any() and len(outcome) == 1:
            power = 0.0
        row = {"power": power, "se(power)": monte_carlo_error(power, self._plan.n_trials)}
        for key, values in outcome.items():
            if key not in _NOT_AVERAGED:
                row[f"mean {key}"] = pd.Series(values).mean()
        return row | {"no information": int((~outcome["informative"]).sum())}

    @property
    def trials(self) -> pd.DataFrame:
        """The results of each trial, indexed by analysis and trial number."""
        frames = {
            name: pd.DataFrame(part | self._trials | part) for name, part in self._outcomes.items()
        }
        table = pd.concat(frames, names=["analysis", "trial"])
        if "rejected" in table and table["rejected"].dtype != bool:
            table["rejected"] = table["rejected"].astype("boolean")
        return table

    def sample(self, trial: int) -> pd.DataFrame:
        """The patients of one simulated trial, laid out as in `Trial.sample`.

        Parameters
        ----------
        trial : int
            The trial's number in `trials`.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> from lifelines_nph.design import Trial, simulate
        >>> result = simulate(Trial(100, 0.1, accrual_time=6, follow_up=12), ZmaxTest(), 10)
        >>> list(result.sample(3).columns)
        ['duration', 'event', 'arm', 'enrolled']
        """
        check_count("trial", trial, least=0)
        if trial >= self._plan.n_trials:
            raise ValueError(f"trial must be from 0 to {self._plan.n_trials - 1}; got {trial}.")
        return self._plan.sample(trial)

    def _printout(self) -> Document:
        plan = self._plan
        facts = trial_facts(plan.trial, plan.stratified, plan.adjusted)
        title = f"design.simulate: {plan.n_trials} trials, seed {plan.seed}"
        remarks = []
        if self.summary["no information"].any():
            remarks.append("A trial with no information counts as not rejected.")
        if missed := np.mean(self._trials.get("missed target", 0)):
            wait = "accrual" if plan.trial.min_follow_up is None else "the minimum follow-up"
            remarks.append(
                f"{missed:.1%} of trials never reach {plan.trial.events} events. Those are "
                f"analysed at their last event, or at the end of {wait} if that is later."
            )
        return Document(title, [Facts(facts), Table("", self.summary), *paragraphs(remarks)])


def _blank_uninformative(outcome: Outcome) -> Outcome:
    informative = outcome["informative"]
    blanked = {key: np.where(informative, values, np.nan) for key, values in outcome.items()}
    flags = outcome.keys() & {"informative", "rejected"}
    return blanked | {key: blanked[key] == 1 for key in flags}
