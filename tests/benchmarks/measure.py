"""Timing and memory, and the lines that report them."""

import time
import tracemalloc

missed = []


def best_times(*calls, repeats=5, clock=time.perf_counter):
    """The best time of each call. They take turns, so a slow spell hits all alike."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = clock()
            call()
            best[index] = min(best[index], clock() - start)
    return best


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(what, value, *, at_least=None, at_most=None, detail=""):
    goal = f">= {at_least}" if at_least else f"<= {at_most}" if at_most else ""
    met = value >= (at_least or 0) and value <= (at_most or float("inf"))
    if not met:
        missed.append(what)
    print(f"{what:<66}{value:>8.3g}  {goal:<8}{'' if met else 'MISSED '}{detail}", flush=True)
