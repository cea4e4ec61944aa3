"""Run the benchmarks: ``python -m tests.benchmarks [name ...]``."""

import sys
import warnings

from . import analysis, design, forecast, monitoring, peer, reading, screening
from .measure import missed

BENCHMARKS = {
    "maxcombo": analysis.maxcombo,
    "functions": analysis.functions,
    "competing": analysis.competing,
    "screen": screening.screen,
    "permutation": analysis.permutation,
    "separation": analysis.separation,
    "compare": analysis.compare,
    "adjustment": analysis.adjustment,
    "simulation": design.simulation,
    "protocol": design.protocol,
    "profile": design.profile,
    "correction": design.correction,
    "looks": design.interim_looks,
    "graph": monitoring.graph,
    "covariates": monitoring.covariates,
    "subgroups": design.subgroups,
    "workers": design.workers,
    "searches": design.searches,
    "forecast": forecast.forecast,
    "fastsurvival": peer.fastsurvival,
    "scaling": analysis.scaling,
    "reading": reading.reading,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
    sys.exit(bool(missed))
