"""The power of several tests in several trials."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from ...core.analysis import Analysis, method_of
from ...reporting import plots
from ...reporting.document import (
    Block,
    Document,
    Facts,
    Illustration,
    Table,
    Text,
    paragraphs,
    warning_blocks,
)
from ...reporting.figure_options import draw
from ...reporting.reportable import OF_A_DESIGN, Reportable, ReportOptions
from ...reporting.text import plain
from ...utils.aliases import Axes, Label, Rng
from ...utils.cautions import Caution, shared_cautions
from ...utils.exceptions import NoInformationError, collected_warnings, warn
from ...utils.settings import check_choice, draw_seed, is_number
from ...utils.stored import Stored
from ...utils.time_words import TimeWords
from ..power_analysis.power import checked_power
from ..simulations.formula_check import power_cautions
from ..simulations.planned_tests import (
    Test,
    Tests,
    allocation_cautions,
    name_methods,
    power_formula,
)
from ..simulations.simulate import simulate
from ..simulations.simulation_engine import DEFAULT_TRIALS, Simulation
from ..trials.arguments import BySubgroup, SearchMethod, uses_subgroups
from ..trials.trial import Trial
from .analysis_words import analysis_sentences
from .protocol_section import BY_FORMULA, FIGURE_HEIGHT, appendix, power_text
from .trial_words import assumptions


class _Scenarios(NamedTuple):
    trials: dict[Any, Trial]
    tests: dict[Any, Test]
    stratified: bool


UNKNOWN_SCENARIOS = _Scenarios({}, {}, False)


class PowerTable(Stored, Reportable):
    """What `power_table` returns. `to_docx`, `to_html` and `to_markdown` write it out.

    Attributes
    ----------
    summary : DataFrame
        The power, with a row for each trial and a column for each test.
    errors_ : DataFrame
        Its Monte Carlo standard error; 0 where it is analytic.
    warnings_ : list of str
        The warnings that `power_table` gave.

    Examples
    --------
    >>> from lifelines_nph import ZmaxTest
    >>> trial = Trial(400, 0.1, 0.7, accrual_time=12, follow_up=12)
    >>> power_table({"as planned": trial}, ZmaxTest()).errors_.to_dict()
    {'Zmax': {'as planned': 0.0}}
    """

    _report_options = OF_A_DESIGN

    def __init__(
        self,
        power: pd.DataFrame,
        n_trials: pd.DataFrame,
        cautions: list[Caution],
        scenarios: _Scenarios = UNKNOWN_SCENARIOS,
    ) -> None:
        self._scenarios = scenarios
        self.summary, self._n_trials, self.warnings_ = power, n_trials, cautions
        self.errors_ = (power * (1 - power) / n_trials.replace(0, np.inf)) ** 0.5

    def plot(self, ax: Axes | None = None, *, xlabel: str = "", **options: Any) -> Axes:  # noqa: ANN401
        """Plot each test's power against the trials' names, which may be numbers such as delays.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        xlabel : str, optional
            What the names are.
        **options
            ``figsize``, ``title`` and the others for the figure and its axes, as in
            `MaxComboTest.plot`.

        Examples
        --------
        >>> from lifelines_nph import ZmaxTest
        >>> trials = {n: Trial(n, 0.1, 0.7, accrual_time=12, follow_up=12) for n in (300, 400)}
        >>> ax = power_table(trials, ZmaxTest()).plot(xlabel="Patients")
        """
        return draw(lambda ax: self._plot(ax, xlabel, list(self.summary)), ax, options)

    def _plot(self, ax: Axes | None, xlabel: str, titles: list[Any]) -> Axes:
        ax, names = plots.axes(ax, xlabel, "Power"), self.summary.index
        is_scale = all(map(is_number, names))
        places = np.array(list(names), dtype=float) if is_scale else np.arange(len(names))
        order, entries = np.argsort(places), []
        styles = zip(itertools.cycle(plots.COLOURS), itertools.cycle("os^Dv<>PX"))
        powers = self.summary.set_axis(titles, axis=1).items()
        for (name, power), (colour, marker) in zip(powers, styles, strict=False):
            (line,) = ax.plot(
                places[order],
                power.iloc[order],
                color=colour,
                marker=marker,
                linestyle="-" if is_scale else "",
            )
            entries.append((name, line))
        if not is_scale:
            ax.set_xticks(places, [plain(name) for name in names])
            ax.set_xlim(-0.5, len(names) - 0.5)
        ax.set_ylim(0, 1.02)
        plots.legend(ax, entries)
        return ax

    def _report(self, decimals: int, options: ReportOptions) -> Document:
        time = TimeWords(options.get("unit"))
        trials, tests, stratified = self._scenarios
        is_simulated = self._n_trials > 0
        cells = self.summary.map(partial(power_text, decimals=max(decimals - 1, 0)))
        cells = (cells + np.where(is_simulated, "*", "")).rename_axis("Scenario")
        cells.columns = titles = [_title(name, tests.get(name), time) for name in self.summary]
        note = BY_FORMULA
        if is_simulated.any(axis=None):
            note = (
                f"* From at least {self._n_trials[is_simulated].min(axis=None):,.0f} simulated "
                f"trials, with a standard error of up to {self.errors_.max(axis=None):.1%}. Any "
                "other power is from the large-sample distribution of the test statistics."
            )
        blocks: list[Block] = [Table("The power of each test in each scenario", cells, [note])]
        advice = dict.fromkeys(
            caution.about(title)
            for title, test in zip(titles, tests.values(), strict=False)
            for trial in trials.values()
            for caution in allocation_cautions(test, trial)
        )
        blocks += warning_blocks([*self.warnings_, *advice])
        if trials:
            blocks.append(Text("Tests", "heading"))
            blocks += paragraphs(
                f"{title}: {analysis_sentences(test, stratified, False, time)}"
                for title, test in zip(titles, tests.values(), strict=True)
            )
            blocks += [Text("Assumptions", "heading"), *_scenario_facts(trials, time)]
        draw = partial(self._plot, xlabel="Scenario", titles=titles)
        blocks += [
            Text("Figures", "heading"),
            Illustration(draw, "Power by scenario.", FIGURE_HEIGHT),
        ]
        blocks += appendix({str(name): test for name, test in tests.items()})
        return Document("Power under several scenarios", blocks)

    def _printout(self) -> Document:
        simulated = [str(name) for name, counts in self._n_trials.items() if counts.any()]
        how = "analytic"
        if simulated:
            how = (
                f"simulated, in whole or part, for {', '.join(simulated)}, with errors up to "
                f"{self.errors_.max(axis=None):.3f}; otherwise analytic"
            )
        blocks = [Facts({"method": how}), Table("", self.summary), *warning_blocks(self.warnings_)]
        return Document("design.power_table", blocks)


def _title(name: Label, test: Test | None, time: TimeWords) -> str:
    """A test's heading. A name that the user gave stays."""
    if not isinstance(test, Analysis) or name != (method := method_of(test)).label:
        return str(name)
    return method.full_title_in(time)


def _scenario_facts(trials: Mapping[Any, Trial], time: TimeWords) -> list[Block]:
    """What all scenarios share, and then what is each one's own."""
    stated = {name: assumptions(trial, time) for name, trial in trials.items()}
    first, *others = stated.values()
    shared = {key: text for key, text in first.items() if all(o.get(key) == text for o in others)}
    groups = [("All scenarios", shared)] + [
        (f"Scenario: {name}", {key: text for key, text in rows.items() if key not in shared})
        for name, rows in stated.items()
    ]
    return [Facts(rows, caption) for caption, rows in groups if rows]


def power_table(
    trials: Mapping[Any, Trial],
    tests: Tests,
    *,
    method: SearchMethod | None = None,
    strata: BySubgroup = None,
    n_trials: int | None = None,
    rng: Rng = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> PowerTable:
    """The power of each test in each trial, to see how a design fares if its assumptions fail.

    Parameters
    ----------
    trials : dict of name to Trial
        The scenarios.
    tests : dict of name to test, or list of tests
        As in `simulate`.
    method : {"analytic", "simulation"}, optional
        By default analytic for the tests that `power` takes, and simulation for the others.
    strata, n_trials, rng, n_jobs, progress
        As in `simulate`; all but `strata` are for the simulated tests.

    Returns
    -------
    PowerTable

    Examples
    --------
    >>> from lifelines_nph import WeightedLogrankTest, ZmaxTest
    >>> from lifelines_nph.design import Piecewise
    >>> trial = Trial(400, 0.1, accrual_time=12, follow_up=12)
    >>> delays = {d: trial.replace(hazard_ratio=Piecewise([1, 0.65], [d])) for d in (0, 4)}
    >>> power_table(delays, [WeightedLogrankTest(), ZmaxTest()]).summary.round(2)
           Log-rank  Zmax
    trial
    0          0.96  0.95
    4          0.58  0.73
    """
    if not isinstance(trials, Mapping) or not trials:
        raise TypeError("trials must be a dict of one or more trials, such as {'planned': trial}.")
    if method is not None:
        check_choice("method", method, get_args(SearchMethod))
    named = name_methods(tests)
    simulated = {
        name: test
        for name, test in named.items()
        if method == "simulation" or not (method or power_formula(test))
    }
    given = {"n_trials": n_trials, "rng": rng, "n_jobs": n_jobs, "progress": progress}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if options and not simulated:
        raise ValueError(
            f"{min(options)} has no effect on analytic power. Set method='simulation'."
        )
    options = {"n_trials": DEFAULT_TRIALS} | options | {"rng": draw_seed(rng)}

    def row(trial: Trial) -> list[tuple[float, int]]:
        cells = {}
        if simulated:
            powers = simulate(trial, simulated, strata=strata, **options).summary["power"]
            cells = {
                name: (p, options["n_trials"]) for name, p in zip(simulated, powers, strict=True)
            }
        found = [cells.get(name) or checked_power(trial, t, strata) for name, t in named.items()]
        of_tests = []
        for (name, test), (power, _) in zip(named.items(), found, strict=True):
            plan = Simulation.plan(trial, test, DEFAULT_TRIALS, options["rng"], strata, None)
            of_tests += [(str(name), caution) for caution in power_cautions(plan, power)]
        warn(*shared_cautions(of_tests))
        return found

    rows = []
    cautions: list[Caution] = []
    for name, trial in trials.items():
        with collected_warnings() as given_here:
            try:
                rows.append(row(trial))
            except NoInformationError as error:
                raise NoInformationError(f"Trial {name!r}: {error}") from None
        cautions += [caution.about(f"Scenario {name}") for caution in given_here]
    warn(*cautions)
    stratified = uses_subgroups(next(iter(trials.values())), "strata", strata)
    index = pd.Index(list(trials), name="trial", tupleize_cols=False)
    columns = pd.Index(list(named), tupleize_cols=False)
    power, counts = (pd.DataFrame(part, index, columns) for part in np.transpose(rows, (2, 0, 1)))
    return PowerTable(power, counts, cautions, _Scenarios(dict(trials), named, stratified))
