"""One hypothesis of a trial that tests several."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import cast

from ..core.analysis import Analysis, method_of, require_analysis
from ..core.configurable import Configurable, unfitted
from ..core.method import Method
from ..core.support import Feature, require_supported
from ..inference.weighted_logrank import WeightedLogrankTest
from ..tables.where import Where
from ..utils.aliases import Alternative, Label
from ..utils.settings import check_count, is_number
from .group_sequential import GroupSequential, require_plan
from .spending import Spending, by_look, check_spending, follows_time


class Hypothesis(Configurable):
    """A hypothesis in a `HypothesisGraph`: its test, its rows, its alpha and where that goes next.

    Parameters
    ----------
    test : GroupSequential or test, optional
        A plan, or a plain test that is run once, at the hypothesis's final look. Its own `alpha`
        is that of the whole family, and any alphas that it lists for its interims are scaled to
        the share that the hypothesis holds. Without a test, the p-value comes from elsewhere.
    final_events : int, optional
        The events planned for its final look. A plan needs it.
    alpha : float
        The alpha that it starts with, which may be 0.
    passes_to : dict, optional
        The share of its alpha that each other hypothesis gets once it is rejected.
    where : dict, optional
        Its rows, as a value or a list of values for each column, such as ``{"PARAMCD": "OS"}``.
    treatment : label, optional
        The arm that it sets against control, where there are several.
    spending : str or tuple, optional
        Without a test: a named spending function, as in `GroupSequential`. Its p-value may then be
        given at several looks, each with its information fraction.

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> Hypothesis(ZmaxTest(), alpha=0.04, where={"PARAMCD": "OS"}, passes_to={"PFS": 1}).alpha
    0.04
    """

    test: GroupSequential | Analysis | None
    final_events: int | None
    alpha: float
    passes_to: Mapping[str, float] | None
    where: Where | None
    treatment: Label
    spending: str | tuple[str, float] | None

    def __init__(
        self,
        test: GroupSequential | Analysis | None = None,
        final_events: int | None = None,
        *,
        alpha: float,
        passes_to: Mapping[str, float] | None = None,
        where: Where | None = None,
        treatment: Label = None,
        spending: str | tuple[str, float] | None = None,
    ) -> None:
        self._configure(locals())

    def _check_settings(self) -> None:
        if not (is_number(self.alpha) and 0 <= self.alpha < 1):
            raise ValueError(
                f"alpha must be from 0 to below 1; got {self.alpha!r}. It is not a weight: "
                "multiply one by the family's alpha."
            )
        for name, example in (("passes_to", "{'OS': 1}"), ("where", "{'PARAMCD': 'OS'}")):
            if not isinstance(given := getattr(self, name), Mapping | None):
                raise TypeError(f"{name} must be a dict such as {example}; got {given!r}.")
        shares = list((self.passes_to or {}).values())
        if not all(is_number(share) and share >= 0 for share in shares) or sum(shares) > 1 + 1e-9:
            raise ValueError(
                "passes_to holds shares of this hypothesis's alpha, which must not be negative, "
                f"and must add to at most 1; got {self.passes_to!r}."
            )
        if self.final_events is not None:
            check_count("final_events", self.final_events)
        self._check_test()

    def _check_test(self) -> None:
        if self.spending is not None:
            if self.test is not None:
                raise ValueError("With a test, give spending to its GroupSequential plan.")
            if callable(self.spending) or not follows_time(self.spending):
                raise ValueError("spending must name a function, such as 'obrien-fleming'.")
            check_spending(self.spending, 0.025, 0, 1)
        if self.test is None:
            for name in ("final_events", "where", "treatment"):
                if getattr(self, name) is not None:
                    raise ValueError(
                        f"{name} has no effect without a test. Give one, or leave it out."
                    )
        elif isinstance(self.test, GroupSequential):
            require_plan(self.test)
            if self.final_events is None:
                raise ValueError("A plan needs final_events, the events of its final look.")
        else:
            method = method_of(require_analysis(self.test, "test must be a plan or a test"))
            require_supported(method, Feature.HYPOTHESIS)


def analysis_at(hypothesis: Hypothesis, is_final: bool) -> Analysis:
    """The analysis that a look runs, for a hypothesis that has a test."""
    test = hypothesis.test
    return test.test_at(is_final) if isinstance(test, GroupSequential) else cast(Analysis, test)


def final_method(hypothesis: Hypothesis) -> Method | None:
    """What its final test computes, if it has one."""
    if isinstance(test := hypothesis.test, GroupSequential):
        return test.method_at(True)
    return None if test is None else method_of(test)


def outside_plan(
    spending: Spending, alpha: float, alternative: Alternative | None
) -> GroupSequential:
    """A plan for p-values from elsewhere: any z with independent increments has these bounds."""
    test = WeightedLogrankTest(alternative=alternative or "longer", alpha=alpha)
    return GroupSequential(test, spending=spending)


def at_alpha(test: GroupSequential, alpha: float) -> GroupSequential:
    """The same plan at another level. Listed alphas and a user's function scale with it."""
    spending, factor = test.spending, alpha / test.alpha
    if (listed := by_look(spending)) is not None:
        spending = [factor * value for value in listed]
    elif callable(spending):
        spending = partial(_scaled, spending, factor)
    interim = test.interim_test and unfitted(test.interim_test, alpha=alpha)
    return unfitted(
        test, test=unfitted(test.test, alpha=alpha), interim_test=interim, spending=spending
    )


def _scaled(spending: Callable[[float], float], factor: float, time: float) -> float:
    return factor * spending(time)
