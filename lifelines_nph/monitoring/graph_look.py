"""One look at every open hypothesis of a graph."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..core.analysis import Analysis
from ..core.method import features_in
from ..core.support import Feature, require_possible
from ..distributions.p_values import SMALLEST_P, normal_quantile
from ..sequential.alpha_flow import AlphaFlow, require_known
from ..sequential.group_sequential import GroupSequential, alpha_rule, require_limits
from ..sequential.hypothesis import Hypothesis, analysis_at
from ..sequential.looks import Look
from ..sequential.placing import Request, time_by_events
from ..tables.fit_arguments import FitArguments
from ..tables.study import Study
from ..utils.cautions import Caution, shared_cautions
from ..utils.exceptions import NoInformationError
from ..utils.settings import is_number
from .continuity import check_exchange, refuse_other_control
from .decision import nothing_to_spend, take_look, take_once, with_test_cautions
from .estimates import sequential_p
from .graph_history import History, Result, Standing, standings, with_rejections
from .schedule import ended_early

_MOST_INFORMATION = 1.5  # a final look may overrun, but more than this is a percentage or a count


def arguments_for(hypothesis: Hypothesis, cut: FitArguments) -> FitArguments:
    """Those of one hypothesis, in a table with every endpoint."""
    options = cut.options.copy()
    if hypothesis.treatment is not None:
        options["treatment"] = hypothesis.treatment
    return replace(cut, options=options, where=hypothesis.where or {}, needs_one_endpoint=True)


def _study_of(hypothesis: Hypothesis, cut: FitArguments, needs_control: bool) -> Study:
    study = arguments_for(hypothesis, cut).study(one_sided=needs_control, with_keys=True)
    require_possible(features_in(study) & Feature.COMPETING | Feature.LOOKS)
    return study


@dataclass(frozen=True)
class Instructions:
    """What the user says of a graph's look."""

    final: bool | Sequence[str]
    skip: Sequence[str]
    spending_times: Mapping[str, float]
    interims: Mapping[str, int]
    p_values: Mapping[str, float]
    information_fractions: Mapping[str, float]

    def check(self, before: Mapping[str, Standing]) -> None:
        """Refuse what is unknown, contradictory or could have no effect."""
        for argument in ("spending_times", "interims", "p_values", "information_fractions"):
            if not isinstance(given := getattr(self, argument), Mapping):
                raise TypeError(f"{argument} must be a dict by hypothesis; got {given!r}.")
        listed = [] if isinstance(self.final, bool) else self.final
        for argument, names in (vars(self) | {"final": listed}).items():
            require_known(before, names, argument)
        for name in self.skip:
            if name in (*listed, *self.spending_times, *self.interims, *self.p_values):
                raise ValueError(f"{name!r} is skipped, so nothing else can be given for it.")
        for name in (*self.spending_times, *self.interims):
            if not isinstance(before[name].hypothesis.test, GroupSequential):
                raise ValueError(f"{name!r} has no plan, so it has no spending time or interims.")
        for name, p in self.p_values.items():
            if before[name].hypothesis.test is not None:
                raise ValueError(f"{name!r} has a test of its own, so p_values cannot name it.")
            if before[name].results and before[name].outside_plan is None:
                raise ValueError(
                    f"{name!r} had its p-value at look {before[name].results[0].look}. A second "
                    "would be a look for which no alpha was set aside. Leave it out."
                )
            if not (is_number(p) and 0 <= p <= 1):
                raise ValueError(f"The p-value of {name!r} must be from 0 to 1; got {p!r}.")
        for name in {**self.p_values, **self.information_fractions}:
            self._check_fraction(before[name])

    def _check_fraction(self, standing: Standing) -> None:
        name, fraction = standing.name, self.information_fractions.get(standing.name)
        if standing.outside_plan is None or name not in self.p_values:
            if fraction is not None:
                raise ValueError(
                    f"An information fraction goes with a p-value, for a Hypothesis that has "
                    f"spending and no test. Leave out that of {name!r}."
                )
            return
        if not standing.is_open:
            raise ValueError(f"{name!r} is rejected or has had its final look. Leave it out.")
        looks = [one.outside for one in standing.results if one.outside]
        before = looks[-1].information[0, 0] if looks else 0
        if not (is_number(fraction) and before < fraction <= _MOST_INFORMATION):
            raise ValueError(
                f"The p-value of {name!r} needs its share of the final information, above "
                f"{before:g}, as in information_fractions={{{name!r}: 0.6}} for 60%; about 1 "
                f"at the final look. Got {fraction!r}."
            )

    def request(self, name: str) -> Request:
        """What that means for one hypothesis."""
        is_final = self.final if isinstance(self.final, bool) else name in self.final
        return Request(is_final, self.interims.get(name), self.spending_times.get(name), name)


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except NoInformationError as error:
        raise NoInformationError(
            f"{name}: {error} To test it later, pass skip=[{name!r}]."
        ) from error
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def take_graph_look(
    hypotheses: Mapping[str, Hypothesis],
    history: History,
    cut: FitArguments | None,
    told: Instructions,
) -> tuple[History, dict[str, Study]]:
    """The history with one more look, and the data of the hypotheses that it tested."""
    before, flow = standings(hypotheses, history), AlphaFlow.of(hypotheses)
    number = history.n_looks + 1
    told.check(before)
    if cut is None and (told.final or told.skip or told.spending_times or told.interims):
        raise ValueError("A look without a table takes only p_values. Pass the table too.")
    results = [_outside_result(before[name], told, number) for name in told.p_values]
    if told.final is False and not any(one.final_events for one in hypotheses.values()):
        told = replace(told, final=True)  # tests without interims have only the one look
    due = [
        one
        for one in before.values()
        if one.is_open and one.hypothesis.test and one.name not in told.skip
    ]
    studies, of_others = {}, []
    if cut is not None:
        of_others = _check_untested(before, due, cut)
        for standing in due:
            # Alpha passes on only for benefit, so it matters which arm is control.
            needs_control = flow.alternative != "two-sided" or bool(standing.hypothesis.passes_to)
            with _naming(standing.name):
                study = _study_of(standing.hypothesis, cut, needs_control)
                refuse_other_control(history.taken, study)
                if result := _result(standing, study, told.request(standing.name), number):
                    results.append(result)
                    studies[standing.name] = study
    if not results:
        raise ValueError(_why_nothing_is_tested(before, cut is not None, bool(due)))
    after = with_rejections(flow, History(number, [*history.results, *results], history.rejections))
    now = standings(hypotheses, after)
    results = [_with_cautions(one, now[one.name], studies.get(one.name), told) for one in results]
    unused = Caution("It takes no more data, so what was given for it was not used.")
    idle = [name for name in before if name in {*told.spending_times, *told.interims} - {*studies}]
    warnings = shared_cautions([*((name, unused) for name in idle), *of_others])
    return replace(after, results=[*history.results, *results], warnings=warnings), studies


def _outside_result(standing: Standing, told: Instructions, number: int) -> Result:
    """A p-value from elsewhere: the only one, or one of several under a spending function."""
    name, p = standing.name, float(told.p_values[standing.name])
    if standing.outside_plan is None:
        return Result(name, number, p, p)
    rule, fraction = alpha_rule(standing.outside_plan), float(told.information_fractions[name])
    time = float(time_by_events(fraction, told.request(name).final))
    earlier = [one.outside for one in standing.results if one.outside]
    look = rule.bounded(earlier, Look(np.zeros(1), np.array([[fraction]]), time == 1), time, 0)
    before = standing.results[-1].sequential_p if earlier else 1.0
    evidence = normal_quantile(min(max(p, SMALLEST_P) / rule.sides, 0.999))
    least = min(before, rule.repeated_p([*earlier, look], evidence, before))
    return Result(name, number, p, least, outside=look)


def _check_untested(
    before: Mapping[str, Standing], due: Sequence[Standing], cut: FitArguments
) -> list[tuple[str, Caution]]:
    """The rows of a hypothesis that takes no data now still show whether the arms have changed."""
    found = []
    for one in (
        one for one in before.values() if one.looks and one.name not in {two.name for two in due}
    ):
        try:
            study = _study_of(one.hypothesis, cut, needs_control=False)
        except ValueError:  # its rows need not be in this table
            continue
        with _naming(one.name):
            refuse_other_control(one.looks, study)
            found += [(one.name, caution) for caution in check_exchange(one.looks[-1], study)]
    return found


def _result(standing: Standing, study: Study, request: Request, number: int) -> Result | None:
    """Test a hypothesis, unless it has a plain test that is not yet due."""
    test, target = standing.hypothesis.test, standing.hypothesis.final_events
    if not isinstance(test, GroupSequential):
        if not (request.final or study.n_events >= (target or math.inf)):
            return None
        taken = take_once(cast(Analysis, test), study)
        p = cast(float, taken.finding.p)
        return Result(standing.name, number, p, 1.0 if taken.finding.veto else p, taken)
    require_limits(test)
    earlier, rule = [one.taken for one in standing.results if one.taken], alpha_rule(test)
    taken = take_look(test, cast(int, target), earlier, study, request)
    taken = replace(taken, stagewise_p=math.nan)  # that would be at the family's alpha
    least_so_far = standing.results[-1].sequential_p if earlier else 1.0
    least = sequential_p(rule, [*earlier, taken], least_so_far)
    return Result(standing.name, number, cast(float, taken.finding.p), least, taken)


def _why_nothing_is_tested(
    before: Mapping[str, Standing], has_table: bool, is_waiting: bool
) -> str:
    if not any(one.is_open for one in before.values()):
        return "Every hypothesis is rejected or has had its final look, so no look can follow."
    if has_table and not is_waiting:
        return (
            "Every hypothesis with a test is rejected, skipped or has had its final look, so this "
            "table has nothing to test. Any that is left waits for its p-value."
        )
    if has_table:
        return "No open hypothesis has its final events yet. At the end, pass final=True."
    return "This look has nothing to test. Pass the table, or p_values, for an open hypothesis."


def _with_cautions(
    result: Result, standing: Standing, study: Study | None, told: Instructions
) -> Result:
    """Add a look's warnings: at the alpha that it holds, and for when more alpha makes it reject.

    By then its data may be gone, so both are found now.
    """
    if result.taken is None or study is None:
        return result
    given, now = standing.hypothesis.test, standing.looks[-1]
    plan = given if isinstance(given, GroupSequential) else None
    test = analysis_at(standing.hypothesis, now.look.is_final)
    looks = [one.taken for one in standing.results if one.taken]
    target, request = standing.hypothesis.final_events, told.request(result.name)
    cautions = [*with_test_cautions(test, now, study).finding.cautions]
    cautions += ended_early(plan, target, looks, standing.alpha, request)
    cautions += nothing_to_spend(now, standing.alpha) if standing.alpha > 0 else []
    taken = result.taken.with_cautions(cautions)
    if taken.finding.rejected and not now.finding.rejected:  # it has the whole family's alpha
        later = with_test_cautions(test, result.taken, study).finding.cautions
        taken = replace(taken, if_rejected=[one for one in later if one not in cautions])
    return result._replace(taken=taken)
