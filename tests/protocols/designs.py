"""Protocols whose power is known from a simulation that shares no code with the package."""

import numpy as np

import lifelines_nph as nph
from lifelines_nph.design import Look, Piecewise, Protocol, Subgroup, Trial, from_median, from_share

LONGER = {"alternative": "longer", "alpha": 0.025}
LOGRANK = nph.GroupSequential(nph.WeightedLogrankTest(**LONGER), information="events")
MAXCOMBO = nph.GroupSequential(nph.MaxComboTest(**LONGER))
PFS, OS = {"PARAMCD": "PFS"}, {"PARAMCD": "OS"}


def two_endpoints(plan=LOGRANK, ratios=(0.72, 0.76), **changes):
    patients = {"accrual_time": 18, "dropout": from_share(0.1, by=12), "events": 380}
    hypotheses = {
        "PFS": nph.Hypothesis(plan, 420, alpha=0.01, passes_to={"OS": 1}, where=PFS),
        "OS": nph.Hypothesis(plan, 380, alpha=0.015, passes_to={"PFS": 1}, where=OS),
    }
    settings = {
        "endpoints": {
            "PFS": Trial(600, from_median(6), ratios[0], **patients),
            "OS": Trial(600, from_median(14), ratios[1], **patients),
        },
        "graph": nph.HypothesisGraph(hypotheses),
        "looks": [Look({"PFS": 300}), Look({"PFS": 420}, min_gap=6), Look({"OS": 380}, latest=42)],
        "within": {"PFS": "OS"},
    }
    return Protocol(**settings | changes)


def with_subgroup(plan=LOGRANK, **changes):
    def trial(median, delay, *ratios):
        effects = (Piecewise([1, ratio], [delay]) for ratio in ratios)
        groups = {
            "positive": Subgroup(0.6, 1, next(effects)),
            "negative": Subgroup(0.4, 1, next(effects)),
        }
        lost = from_share(0.05, by=12)
        return Trial(
            700, from_median(median), accrual_time=20, dropout=lost, events=450, subgroups=groups
        )

    positive = OS | {"subgroup": "positive"}
    hypotheses = {
        "PFS": nph.Hypothesis(plan, 520, alpha=0.005, passes_to={"OS positive": 1}, where=PFS),
        "OS positive": nph.Hypothesis(plan, 240, alpha=0.02, passes_to={"OS": 1}, where=positive),
        "OS": nph.Hypothesis(plan, 450, alpha=0, passes_to={"PFS": 1}, where=OS),
    }
    settings = {
        "endpoints": {"PFS": trial(7, 2, 0.6, 0.9), "OS": trial(15, 3, 0.62, 0.85)},
        "graph": nph.HypothesisGraph(hypotheses),
        "looks": [
            Look({"OS positive": 130}),
            Look({"OS positive": 185, "PFS": 520}),
            Look({"OS positive": 240}),
        ],
        "within": {"PFS": "OS"},
    }
    return Protocol(**settings | changes)


# From 20,000 trials each: power by look; that of any and all; the looks' mean times; and the
# correlation of the first and last hypothesis's z at look 2.
REFERENCE = {
    "two endpoints": (
        two_endpoints,
        [[0.5109, 0.8572, 0.8832], [0.085, 0.3997, 0.7452]],
        [0.90975, 0.7187],
        [17.74, 24.08, 37.36],
        0.557,
    ),
    "few deaths first": (
        lambda: two_endpoints(death_share=0.15),
        [[0.5099, 0.8554, 0.8762], [0.0872, 0.4062, 0.747]],
        [0.8944, 0.7288],
        [17.74, 24.08, 37.35],
        0.649,
    ),
    "subgroup": (
        with_subgroup,
        [[0.1885, 0.698, 0.7576], [0.1033, 0.5838, 0.7853], [0.0459, 0.4364, 0.6956]],
        [0.8679, 0.6376],
        [20.23, 28.47, 34.68],
        0.591,
    ),
}


def gaps_from_reference(name, result):
    """Of each power, in standard errors of the difference between the two simulations."""
    _, by_look, together, *_ = REFERENCE[name]
    theirs = np.append(by_look, together)
    ours = np.append(result.by_look, result.summary["power"][-2:])
    return (ours - theirs) / np.sqrt(theirs * (1 - theirs) * (1 / 20_000 + 1 / result.n_trials))


def monitored(result, trial):
    """Whether `add_look` has rejected each hypothesis by each look of a simulated trial."""
    protocol, found = result.protocol, []
    graph = nph.HypothesisGraph(protocol.graph.hypotheses)
    strata = {"strata": protocol.subgroup_col} if protocol.strata else {}
    for number, look in enumerate(protocol.looks, start=1):
        cut, final = result.sample(trial, number), number == len(protocol.looks) or look.final
        told = {"final": final, "skip": look.skip, "p_values": cut.attrs["p_values"], **strata}
        try:
            graph.add_look(cut, "duration", "event", "arm", **told)
        except ValueError as error:
            if not str(error).startswith(("Every hypothesis", "No open", "This look has nothing")):
                raise
        found.append(graph.summary["rejected"].tolist())
    return found


def disagreements(protocol, n_trials):
    """The trials that the simulation and the monitor decide otherwise at some look."""
    result = protocol.simulate(n_trials)
    shape = len(result.by_look), len(protocol.looks), n_trials
    simulated = result.trials["rejected"].to_numpy().reshape(shape).T.tolist()
    return [trial for trial in range(n_trials) if monitored(result, trial) != simulated[trial]]
