"""Testing each of many features, in batches and in parallel."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from joblib import delayed

from ..core.method import Method, Outcome
from ..cox.model import CoxModel
from ..cox.ratios import ties_of
from ..distributions.p_values import PValue
from ..distributions.resampling import DEFAULT_RESAMPLES
from ..inference.rules import Maximum
from ..linear.follow_up import FollowUp
from ..linear.form import wald_limits
from ..reporting.progress import run_tasks
from ..samples.arrays import Array, count_true, keep_freed_memory
from ..samples.sample import BATCH_CELLS, Sample
from ..tables.columns import listing
from .cut_search import CutMethod, CutSearch, Layout
from .features import Features

CONSTANT, NOTHING = "It is constant.", "There is nothing to compare."
_TASK_CELLS = 1_000_000
_NUMBERS = (
    *("cut", "next", "n", "n high", "events high", "events low", "hazard ratio", "lower", "upper"),
    *("weighting", "z", "test_statistic", "p", "log p", "hits", "unequal follow-up", "n cuts"),
)


class Groups(NamedTuple):
    """Who is in the high group of each of some features, and who has a value, compressed."""

    data: bytes
    shape: tuple[int, ...]

    @classmethod
    def of(cls, is_high: Array, is_known: Array) -> "Groups":
        """Pack them."""
        bits = np.packbits([is_high, is_known], axis=-1)
        return cls(zlib.compress(bits.tobytes(), 1), bits.shape)

    def of_feature(self, place: int, n_patients: int) -> Array:
        """Both marks of one feature."""
        bits = np.frombuffer(zlib.decompress(self.data), np.uint8).reshape(self.shape)
        return np.unpackbits(bits[:, place], axis=-1, count=n_patients).astype(bool)


class Screened(NamedTuple):
    """A row for each feature in the order given; the rest is by a feature's place among them."""

    table: pd.DataFrame
    groups: list[Groups]
    levels: dict[int, list[Any]]
    open_cuts: dict[int, Layout]  # searches whose p still needs draws


@dataclass(frozen=True, eq=False)
class ScreenRun:
    """Everything that a worker needs. Each of the `patients` has a row."""

    method: Method
    patients: Sample
    n_features: int
    quantile: float = 0.5
    min_group: int = 1
    if_missing: str = ""  # the remedy; without one, each feature uses its own complete rows
    with_ratios: bool = True

    def run(self, features: Features, n_jobs: int | None, progress: bool | None) -> Screened:
        """Test them all."""
        size = max(_TASK_CELLS // features.matrix.shape[0], 1)
        tasks = (delayed(self._run_block)(block) for block in features.blocks(size))
        done = run_tasks(
            tasks, lambda one: len(one.table), self.n_features, "feature", n_jobs, progress
        )
        table = pd.concat([one.table for one in done], ignore_index=True)
        levels, open_cuts = (
            {
                size * number + at: x
                for number, one in enumerate(done)
                for at, x in getattr(one, name).items()
            }
            for name in ("levels", "open_cuts")
        )
        if self.if_missing and (is_short := table["n"] < self.patients.time.size).any():
            names = listing(features.names[is_short])
            raise ValueError(f"Features {names} have missing values. {self.if_missing}")
        if open_cuts:
            places = list(open_cuts)
            statistics = table["test_statistic"].to_numpy()[places]
            found = self._tallied(self._search, statistics, [*open_cuts.values()], is_last=True)
            table.loc[places, list(found)] = np.transpose([*found.values()])
        return Screened(table, [one.groups[0] for one in done], levels, {})

    @cached_property
    def _search(self) -> CutSearch:
        return CutSearch(cast(CutMethod, self.method), self.patients)

    @cached_property
    def _follow_up(self) -> FollowUp:
        return FollowUp(self.patients)

    @property
    def _seeks_cuts(self) -> bool:
        return self.method.arms == "measurement"

    def _run_block(self, block: Features) -> Screened:
        keep_freed_memory()
        values, levels, unread = block.read()
        is_known, is_high = ~np.isnan(values), np.zeros(values.shape, dtype=bool)
        columns = {name: np.full(len(values), np.nan) for name in _NUMBERS}
        columns["n"], reasons = count_true(is_known), np.full(len(values), "", dtype=object)
        reasons[list(unread)] = list(unread.values())
        open_cuts: dict[int, Layout] = {}
        for features, rows in self._alike(is_known, reasons == ""):
            patients = self.patients if rows is None else self.patients.patients(rows)
            if patients.time.size < 2 or not patients.event.any():
                reasons[features] = NOTHING
                continue
            search = None
            if self._seeks_cuts:
                search = (
                    self._search
                    if rows is None
                    else CutSearch(cast(CutMethod, self.method), patients)
                )
            layouts: dict[int, Layout] = {}
            step = max(BATCH_CELLS // patients.time.size, 1)
            for batch in np.split(features, range(step, len(features), step)):
                own = values[batch] if rows is None else values[np.ix_(batch, rows)]
                found, high, reasons[batch], shapes = self._run_batch(patients, own, search)
                is_high[batch if rows is None else np.ix_(batch, rows)] = high
                for name, column in found.items():
                    columns[name][batch] = column
                layouts |= {int(batch[place]): layout for place, layout in shapes.items()}
            if search is not None:
                open_cuts |= self._draw_for(search, layouts, columns, is_last=rows is not None)
        table = pd.DataFrame(columns).assign(reason=reasons)
        return Screened(table, [Groups.of(is_high, is_known)], levels, open_cuts)

    def _alike(self, is_known: Array, is_read: Array) -> Iterator[tuple[Array, Array | None]]:
        """The features that have values in the same rows, and those rows; None for all."""
        is_whole = is_known.all(axis=1)
        if (is_whole & is_read).any():
            yield np.flatnonzero(is_whole & is_read), None
        by_rows: dict[bytes, list[int]] = {}
        for place in np.flatnonzero(~is_whole & is_read & (not self.if_missing)).tolist():
            by_rows.setdefault(is_known[place].tobytes(), []).append(place)
        for places in by_rows.values():
            yield np.array(places), np.flatnonzero(is_known[places[0]])

    def _run_batch(
        self, patients: Sample, values: Array, search: CutSearch | None
    ) -> tuple[Outcome, Array, Array, dict[int, Layout]]:
        """The columns, the high groups, why any was not tested, and the layouts of any searches."""
        found: Outcome = {}
        if search is None:
            ordered = np.sort(values)
            cut = _split_points(ordered, self.quantile)
        else:
            profiles = search.profiles(values)
            place, weighting, z = profiles.best()
            ordered, cut = profiles.values, profiles.values[np.arange(len(values)), place]
            cut[np.isnan(z)] = np.nan
        is_high = values > cut[:, None]
        n_high, events = count_true(is_high), count_true(is_high & patients.event)
        reasons = np.full(len(values), "", dtype=object)
        rare = np.minimum(n_high, values.shape[1] - n_high) < self.min_group
        if search is not None:  # it must not depend on which cut is the best
            low_top = min(self.min_group, values.shape[1]) - 1
            rare = ordered[:, low_top] >= ordered[:, -1 - low_top]
        reasons[rare] = f"It is too rare: a group has fewer than {self.min_group} patients."
        if search is not None:
            reasons[np.isnan(cut)] = f"It is too rare: no cut leaves {search.least} on each side."
        reasons[ordered[:, 0] == ordered[:, -1]] = CONSTANT
        if len(used := np.flatnonzero(reasons == "")):
            groups = patients.regrouped(is_high[used])
            if search is None:
                found = self._tested(groups)
                reasons[used[np.isnan(found["p"])]] = NOTHING
            else:
                found = {"weighting": weighting[used], "z": z[used], "test_statistic": abs(z[used])}
                found["n cuts"] = np.isfinite(profiles.z[used]).any(axis=1).sum(axis=1)
            if search is not None or self.method.p_method == "saddlepoint":
                follow_up = self._follow_up if patients is self.patients else FollowUp(patients)
                found["unequal follow-up"] = follow_up.differs(groups.treated, self.n_features)
            found |= self._ratios(groups) if self.with_ratios else {}
        columns = {name: np.full(len(values), np.nan) for name in found}
        for name, column in found.items():
            columns[name][used] = column
        is_split = (reasons != CONSTANT) & ~np.isnan(cut)
        above = np.minimum(values.shape[1] - n_high, values.shape[1] - 1)
        sizes = {
            "cut": cut,
            "next": ordered[np.arange(len(values)), above],
            "n high": n_high,
            "events high": events,
        }
        sizes["events low"] = patients.n_events - events
        columns |= {name: np.where(is_split, column, np.nan) for name, column in sizes.items()}
        layouts = {} if search is None else {at: profiles.layouts[at] for at in used.tolist()}
        return columns, is_high, reasons, layouts

    def _tested(self, groups: Sample) -> Outcome:
        method = self.method
        batch = groups if method.p_method == "saddlepoint" else groups.spread_out()
        outcome = method.run_batch(batch, p_values=True)
        found = {"test_statistic": outcome["test_statistic"], "p": outcome["p"]}
        with np.errstate(divide="ignore", invalid="ignore"):
            found["log p"] = outcome.get("_log_p", np.log(outcome["p"]))
        if method.weightings and "_z" in outcome and method.statistic_name in ("z", "|z|"):
            z = outcome["_z"]
            choice = Maximum(method.alternative, method.alpha).select(z)
            found |= {"weighting": choice, "z": z[np.arange(len(z)), choice]}
        return {name: np.where(outcome["informative"], x, np.nan) for name, x in found.items()}

    def _ratios(self, groups: Sample) -> Outcome:
        """The ordinary Cox ratio. One that is not finite is 0 or infinity, without limits."""
        is_plain = groups.covariates is None and not groups.is_robust and groups.competing is None
        sample = groups if is_plain else groups.spread_out()
        ties = ties_of(self.method)
        coefficients, covariance, solution = CoxModel(sample, ties, only_treatment=True).estimate
        error = np.sqrt(covariance[:, 0, 0])
        ratio, *limits = wald_limits(coefficients[:, 0], error, self.method.multiplier, is_log=True)
        ran_away = solution.is_identified & (solution.at_fault == 0)
        ratio[ran_away] = np.where(solution.coefficients[ran_away, 0] > 0, np.inf, 0)
        if self._seeks_cuts:  # no ordinary interval holds
            return {"hazard ratio": ratio}
        return dict(zip(("hazard ratio", "lower", "upper"), (ratio, *limits), strict=True))

    def _draw_for(
        self, search: CutSearch, layouts: dict[int, Layout], columns: Outcome, is_last: bool
    ) -> dict[int, Layout]:
        """Fill in the p-values that few draws settle, and return the searches that are left."""
        now = [place for place, layout in layouts.items() if is_last or layout.is_cut is not None]
        statistics = columns["test_statistic"][now]
        found = self._tallied(search, statistics, [layouts[place] for place in now], is_last)
        for name, column in found.items():
            columns[name][now] = column
        return {at: layout for at, layout in layouts.items() if np.isnan(columns["p"][at])}

    def _tallied(
        self, search: CutSearch, statistics: Array, layouts: list[Layout], is_last: bool
    ) -> Outcome:
        """Unless these draws are the last, a p that needs more is NaN."""
        # With this many, a feature that at most one draw reaches survives any adjustment.
        most = max(search.most_alone, round(2 * self.n_features / self.method.alpha))
        hits, draws, is_open = search.tally(
            statistics, layouts, most if is_last else DEFAULT_RESAMPLES
        )
        p = np.where(is_open & (not is_last), np.nan, PValue.from_draws(hits, draws).p)
        return {"p": p, "log p": np.log(p), "hits": hits}


def _split_points(ordered: Array, quantile: float) -> Array:
    """The quantile of each sorted row; or, if nobody is above it, the next value down."""
    place = quantile * (ordered.shape[1] - 1)
    below, above = ordered[:, int(place)], ordered[:, min(int(place) + 1, ordered.shape[1] - 1)]
    with np.errstate(invalid="ignore"):
        between = below + place % 1 * (above - below)
    cut = np.where((between >= below) & (between < above), between, below)
    n_lower = count_true(ordered < ordered[:, -1:])
    second = ordered[np.arange(len(ordered)), np.maximum(n_lower - 1, 0)]
    return np.where((cut >= ordered[:, -1]) | (second == ordered[:, 0]), second, cut)
