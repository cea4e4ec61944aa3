"""The plan of a trial's interim analyses."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Unpack, cast

import numpy as np
import pandas as pd

from ..core.analysis import Analysis, method_of, require_analysis
from ..core.configurable import Configurable, unfitted
from ..core.method import Method
from ..core.support import Feature, followed_by_both, require_supported
from ..distributions.p_values import count_sides
from ..inference.linear_method import LinearMethod
from ..inference.weighted_scores import RUNNING_SCORE
from ..reporting import plots
from ..reporting.document import Block, Document, Facts, Table
from ..reporting.figure_options import FigureOptions, draw
from ..reporting.printing import Printable
from ..tables.columns import as_list
from ..utils.aliases import Alternative, Axes
from ..utils.exceptions import NoInformationError, warn
from ..utils.settings import check_choice, check_fraction, check_positive, is_number
from ..weightings import require_stable, settled_from
from .alpha_rule import AlphaRule, alpha_used_up
from .from_counts import (
    check_allocation,
    counted_look,
    counted_schedule,
    ratio_at_bound,
    require_planned_order,
)
from .looks import Look, LookModel, nominal_p
from .normal_looks import CountedLooks, NormalLooks
from .process_looks import ProcessLooks
from .spending import (
    Spending,
    by_look,
    check_beta_spending,
    check_spending,
    cumulative_alpha,
    fixed_bound,
    follows_time,
    spending_words,
)

MOST_LOOKS = 10


class GroupSequential(Configurable, Printable):
    """A test with interim looks, at each of which the trial may stop.

    Pass it to `design.boundaries`, `design.power`, `design.simulate` or a search in place of a
    test, and to `Monitor` for the real trial. `plot` draws how alpha is spent.

    Parameters
    ----------
    test : test
        The final test, whose `alpha` and `alternative` are the plan's: a weighted log-rank or
        maximum test; ``WeightedCoxHR("logrank")``, or `RMST`, `MilestoneSurvival` or
        `AverageHazard` at a fixed time, with any margin; or
        ``InfSupLogrank(p_method="asymptotic")``.
    interims : list of float, optional
        When to look, as increasing shares of the final number of events; at most nine.
    interim_times : list of float, optional
        In place of `interims`, times since accrual started. The final look is the trial's own.
    spending : str, tuple, function or list of float, default "obrien-fleming"
        How much alpha may have been spent by spending time t, which is a look's events over the
        planned final events: ``"obrien-fleming"``, ``"pocock"``, ``("hwang-shih-decani", gamma)``,
        ``("power", rho)``, a function of t that reaches `alpha` at 1, or the cumulative alpha at
        each interim. A two-sided plan spends half on each side. ``("haybittle-peto", 3)`` makes
        that z the bound of every interim, and the final look spends the rest.
    interim_test : test, optional
        The test at the interims; by default `test`. Weighted log-rank and maximum tests can be
        mixed freely, and infimum and supremum tests with each other or the log-rank test.
    futility_hr : float or list, optional
        Stop at an interim if the hazard ratio, taken as exp(log-rank score / variance), is above
        this (below, for ``alternative="shorter"``). Give one value, or a value or None for each
        interim. It is not binding: it costs power, and moves no bound.
    futility_spending : str or tuple, optional
        In place of `futility_hr`, a named function that spends beta, the chance of missing the
        assumed effect. The limits then depend on the trial: `design.boundaries` finds them, and
        its ``plan`` has them filled in for a `Monitor`.
    information : {"observed", "events"}, default "observed"
        What gives the correlation between looks: the test's own variances, or for a log-rank or Cox
        plan the numbers of events, as in gsDesign and most protocols.

    Examples
    --------
    >>> from lifelines_nph import MaxComboTest
    >>> plan = GroupSequential(MaxComboTest(alternative="longer", alpha=0.025), [0.5, 0.75])
    >>> plan.summary["alpha spent"].round(4).tolist()
    [0.0015, 0.0096, 0.025]
    """

    test: Analysis
    interims: Sequence[float] | None
    interim_times: Sequence[float] | None
    spending: Spending
    interim_test: Analysis | None
    futility_hr: float | Sequence[float | None] | None
    futility_spending: str | tuple[str, float] | None
    information: Literal["observed", "events"]

    def __init__(
        self,
        test: Analysis,
        interims: Sequence[float] | None = None,
        *,
        interim_times: Sequence[float] | None = None,
        spending: Spending = "obrien-fleming",
        interim_test: Analysis | None = None,
        futility_hr: float | Sequence[float | None] | None = None,
        futility_spending: str | tuple[str, float] | None = None,
        information: Literal["observed", "events"] = "observed",
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        for name, test in (("test", self.test), ("interim_test", self.test_at(False))):
            require_analysis(test, f"{name} must be a test such as MaxComboTest()")
        check_choice("information", self.information, ("observed", "events"))
        self.look_model()
        if self.interims is not None and self.interim_times is not None:
            raise ValueError("Give interims or interim_times, not both.")
        for value in as_list(self.interims):
            check_fraction("Each of interims, a share of the final events,", value)
        for value in as_list(self.interim_times):
            check_positive("Each of interim_times", value)
        if not (np.diff(self.schedule) > 0).all() or len(self.schedule) >= MOST_LOOKS:
            raise ValueError(
                f"The interims must increase, and number at most {MOST_LOOKS - 1}; "
                f"got {self.schedule}."
            )
        check_spending(self.spending, self.alpha, len(self.schedule), count_sides(self.alternative))
        self._check_futility()

    def _check_futility(self) -> None:
        if self.futility_spending is not None:
            if self.futility_hr is not None:
                raise ValueError("Give futility_hr or futility_spending, not both.")
            check_beta_spending(self.futility_spending)
            if not self.schedule:
                raise ValueError("futility_spending needs interims at which to spend beta.")
        is_listed = self.futility_hr is not None and not is_number(self.futility_hr)
        if is_listed and len(as_list(self.futility_hr)) != len(self.schedule):
            raise ValueError("futility_hr must be one value, or a value or None for each interim.")
        for limit in as_list(self.futility_hr):
            if limit is not None:
                check_positive("futility_hr", limit)

    def require_supported(self, asked: Feature) -> None:
        """Refuse tests that have no theory of interim looks, alone or with these features."""
        for is_final in (False, True):
            require_supported(self.method_at(is_final), asked | Feature.LOOKS)

    def look_model(self) -> LookModel:
        """The joint distribution of the plan's statistics, or the reason why there is none."""
        tests = self.test_at(False), self.test
        methods = interim, final = [method_of(unfitted(test)) for test in tests]
        self.require_supported(Feature.NONE)
        for method in methods:
            for weighting in method.weightings:
                require_stable(weighting)
        for name in ("alternative", "alpha"):
            if getattr(interim, name) != getattr(final, name):
                raise ValueError(f"interim_test and test share one {name}. Give both the same.")
        if self.alpha >= 0.5:
            raise ValueError(f"A plan needs an alpha below 0.5; got {self.alpha:g}.")
        is_process = followed_by_both(interim, final) == RUNNING_SCORE
        if self.information == "events" and not all(Feature.COUNTS in m.supports for m in methods):
            raise ValueError(
                "information='events' is for the log-rank test and the Cox model, whose variance "
                "follows the number of events. Leave it out."
            )
        if is_process:
            return ProcessLooks(interim, final)
        kind = CountedLooks if self.information == "events" else NormalLooks
        return kind(cast(LinearMethod, interim), cast(LinearMethod, final))

    @property
    def alpha(self) -> float:
        """The level of the whole plan."""
        return self.test.alpha

    @property
    def alternative(self) -> Alternative:
        """The side of the plan's tests."""
        return self.method_at(True).alternative

    @property
    def is_one_sided(self) -> bool:
        """Whether the result depends on which arm is control."""
        return self.alternative != "two-sided"

    @property
    def label(self) -> str:
        """The label in tables that programs index."""
        return _with_looks(self, self.method_at(False).label, self.method_at(True).label)

    @property
    def schedule(self) -> list[float]:
        """The interims' shares or times."""
        return as_list(self.interims) or as_list(self.interim_times)

    def test_at(self, is_final: bool) -> Analysis:
        """The test of a look."""
        return self.test if is_final or self.interim_test is None else self.interim_test

    def method_at(self, is_final: bool) -> Method:
        """What that test computes."""
        return method_of(self.test_at(is_final))

    def alpha_by(self, time: float, look: int) -> float:
        """The cumulative alpha of the look with this spending time and place, counted from 0."""
        sides = count_sides(self.alternative)
        return cumulative_alpha(self.spending, self.alpha, sides, time, look)

    def futility_at(self, look: int) -> float | None:
        """The futility limit of the planned interim in this place."""
        if self.futility_hr is None or is_number(self.futility_hr):
            return self.futility_hr
        return [*as_list(self.futility_hr), None][min(look, len(self.schedule))]

    def weights_settle(self, is_final: bool) -> float:
        """The follow-up from which a look's weights, and the final look's, change no more."""
        weightings = [*self.method_at(is_final).weightings, *self.method_at(True).weightings]
        return max(map(settled_from, weightings), default=0)

    def least_follow_up(self, is_final: bool) -> float:
        """The follow-up that a look needs before its statistics mean what they will later."""
        horizon = self.method_at(is_final).horizon
        return max(self.weights_settle(is_final), horizon if math.isfinite(horizon) else 0)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each look: its test, its share or time, its alpha if known, and its limit."""
        places = range(len(self.schedule))
        columns: dict[str, list[Any]] = {"test": [self.method_at(False).label for _ in places]}
        columns["test"].append(self.method_at(True).label)
        if self.interim_times is None:
            shares = columns["share of events"] = [*self.schedule, 1.0]
            columns["alpha spent"] = [
                self.alpha_by(share, look) for look, share in enumerate(shares)
            ]
        else:
            columns["time"] = [*self.schedule, np.nan]
        columns["futility HR"] = [*(self.futility_at(look) or np.nan for look in places), np.nan]
        return pd.DataFrame(columns, index=look_index(len(places) + 1))

    def bounds_at(
        self,
        events: Sequence[int],
        final_events: int | None = None,
        *,
        allocation: float = 1,
        spending_times: Sequence[float] | None = None,
        final: bool | None = None,
    ) -> pd.DataFrame:
        """The bounds of a log-rank or Cox plan, from its event counts alone.

        Parameters
        ----------
        events : list of int
            Each look's events so far. They stand in for the plan's own `interims`.
        final_events : int, optional
            The events planned for the final look; by default the last count.
        allocation : float, default 1
            Treated patients for each control. It moves only the hazard ratio at the bound.
        spending_times : list of float, optional
            Each interim's spending time, where that is not its events over `final_events`.
        final : bool, optional
            Whether the last count is the final look, which spends all the alpha that is left.
            By default it is, unless it is below `final_events`.

        Returns
        -------
        DataFrame
            For each look: ``events``; their share of `final_events`, the ``information fraction``;
            the cumulative ``alpha spent``; the ``bound`` on z; that bound as a ``nominal p``; and
            the ``HR at bound``, about the least effect that would reach it.

        Examples
        --------
        >>> from lifelines_nph import WeightedLogrankTest
        >>> plan = GroupSequential(WeightedLogrankTest(alternative="longer", alpha=0.0155))
        >>> plan.bounds_at([235], 416)["nominal p"].round(5).item()
        0.00128
        """
        self.require_supported(Feature.COUNTS)
        check_allocation(allocation)
        counts, planned, times = counted_schedule(events, final_events, spending_times, final)
        if spending_times is not None:
            require_spending_by_time(self)
        n_interims = sum(time < 1 for time in times)
        if n_interims >= MOST_LOOKS:
            raise ValueError(f"A plan has room for {MOST_LOOKS - 1} interims; got {n_interims}.")
        if by_look(self.spending) is not None:
            require_planned_order(times[:n_interims], self.interims, len(self.schedule))
        rule, looks, rows = alpha_rule(self), [], []  # type: ignore[var-annotated]
        for place, (count, time) in enumerate(zip(counts, times, strict=True)):
            look = rule.bounded(looks, counted_look(count, allocation, time == 1), time, place)
            looks.append(look)
            rows.append(
                {"events": count, "information fraction": count / planned}
                | bound_columns(self, rule, look, count, allocation)
            )
        warn(*alpha_used_up([one.alpha_spent for one in looks[:n_interims]], self.alpha))
        return pd.DataFrame(rows, look_index(len(rows)))

    def facts(self) -> dict[str, str]:
        """The plan as text, for a printed page."""
        spending = getattr(self.spending, "__name__", self.spending)
        facts = {"test": repr(self.test), "interim test": repr(self.interim_test)}
        facts |= {"alpha": f"{self.alpha:g} ({self.alternative})", "spending": str(spending)}
        facts |= {"futility HR": f"{self.futility_hr}"}
        facts |= {"futility spending": f"{self.futility_spending}"}
        facts |= {"information": "the number of events"} if self.information == "events" else {}
        return {name: text for name, text in facts.items() if text != "None"}

    def _printout(self) -> Document:
        blocks: list[Block] = [Facts(self.facts()), Table("", self.summary)]
        return Document(f"GroupSequential: {title_of(self)}", blocks)

    def plot(self, ax: Axes | None = None, **options: Unpack[FigureOptions]) -> Axes:
        """Plot the cumulative alpha against the share of the final events.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> ax = GroupSequential(ZmaxTest(), [0.6], spending="pocock").plot()
        """
        return draw(self._plot, ax, options)

    def _plot(self, ax: Axes | None) -> Axes:
        if fixed_bound(self.spending) is not None:
            raise NoInformationError(
                "What Haybittle-Peto bounds spend depends on the trial. Plot design.boundaries."
            )
        is_listed, has_shares = by_look(self.spending) is not None, self.interim_times is None
        xlabel = "Look" if is_listed and not has_shares else "Share of the final events"
        ax = plots.axes(ax, xlabel, "Cumulative alpha", title_of(self))
        if not is_listed:
            times = np.linspace(0, 1, 201)
            ax.plot(times, [self.alpha_by(time, 0) for time in times], color=plots.COLOURS[0])
        if has_shares or is_listed:
            places = range(len(self.schedule))
            spent = [
                self.alpha_by(self.schedule[look] if has_shares else 0, look) for look in places
            ]
            looks = [*self.schedule, 1] if has_shares else range(1, len(places) + 2)
            ax.plot(looks, [*spent, self.alpha], "o", color=plots.COLOURS[1])
        ax.set(xlim=(0, None), ylim=(0, None))
        return ax


def title_of(plan: GroupSequential) -> str:
    """A plan's tests and its number of looks, for a heading."""
    return _with_looks(plan, plan.method_at(False).title, plan.method_at(True).title)


def _with_looks(plan: GroupSequential, interim: str, final: str) -> str:
    names, n_looks = dict.fromkeys([interim, final]), len(plan.schedule) + 1
    return f"{' then '.join(names)}, {n_looks} {'looks' if n_looks > 1 else 'look'}"


def look_index(n_looks: int) -> pd.Index:
    """Number looks from 1."""
    return pd.RangeIndex(1, n_looks + 1, name="look")


def alpha_rule(plan: GroupSequential) -> AlphaRule:
    """How a plan's looks get their bounds."""
    return AlphaRule(plan.look_model(), plan.spending, plan.alpha, count_sides(plan.alternative))


def bound_columns(
    plan: GroupSequential, rule: AlphaRule, look: Look, events: float, allocation: float
) -> dict[str, float]:
    """A planned look's bound, in each of the ways that a protocol states it."""
    method = plan.method_at(look.is_final)
    return {
        "alpha spent": look.alpha_spent,
        "bound": look.bound,
        "nominal p": nominal_p(rule.model, look),
        "HR at bound": ratio_at_bound(method, look.bound, events, allocation),
    }


def require_spending_by_time(plan: GroupSequential) -> None:
    """Refuse a spending time that could have no effect."""
    if not follows_time(plan.spending):
        raise ValueError(
            f"This plan uses {spending_words(plan.spending)}, which no spending time moves. "
            "Leave the spending time out."
        )


def require_plan(plan: object) -> GroupSequential:
    """A checked copy of a plan."""
    if not isinstance(plan, GroupSequential):
        raise TypeError(
            f"plan must be a GroupSequential, as in GroupSequential(test, [0.5]); got {plan!r}."
        )
    return unfitted(plan)


def require_limits(plan: GroupSequential) -> None:
    """Refuse to monitor by futility limits that have not been worked out."""
    if plan.futility_spending is not None:
        raise ValueError(
            "The limits of futility_spending depend on the trial's assumed effect. Monitor with "
            "design.boundaries(trial, plan).plan, which has them filled in."
        )
