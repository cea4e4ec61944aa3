"""Reading large text files, against pandas.read_csv."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lifelines_nph import read_table

from .measure import best_times, report

# Not getrusage, whose peak a process inherits from its parent.
MEMORY = """
import re, sys
from pathlib import Path
from lifelines_nph import read_table

def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

before = kilobytes("VmRSS")
read_table(sys.argv[1])
print(1024 * (kilobytes("VmHWM") - before))
"""


def patients(n_rows, decimals=None, ids=False):
    rng = np.random.default_rng(0)
    times = rng.exponential(12, n_rows)
    table = pd.DataFrame(
        {
            "time": times if decimals is None else times.round(decimals),
            "event": rng.integers(0, 2, n_rows),
            "arm": rng.choice(["Control", "Drug"], n_rows),
        }
    )
    return table.assign(id=[f"P{row}" for row in range(n_rows)]) if ids else table


def blemished(table):
    """With a title, CRLF, quotes, NA, decimal commas, a late word and a closing note."""
    table = table.assign(time=table["time"].mask(table.index % 1000 == 7))
    text = table.to_csv(index=False, sep=";", decimal=",", na_rep="NA").replace("Drug", '"Drug"')
    return f"Final data\n\n{text}Unknown;1;Control\n\nSource: the registry\n".replace("\n", "\r\n")


def reading():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.csv")
        for what, options in {
            "17 digits": {},
            "2 decimals": {"decimals": 2},
            "17 digits, ids": {"ids": True},
            "2 decimals, ids": {"decimals": 2, "ids": True},
        }.items():
            patients(1_000_000, **options).to_csv(path, index=False)
            _time(f"a million rows, {what}", path, path, at_most=4)
            _memory(what, path)
        patients(1_000_000).to_csv(path, index=False)
        untidy = Path(folder, "untidy.csv")
        untidy.write_bytes(blemished(patients(1_000_000)).encode())
        _time("a million rows, blemished", untidy, path)
        _memory("blemished", untidy)
        patients(6_600_000, decimals=2, ids=True).to_csv(path, index=False)
        _memory("2 decimals, ids", path)


def _time(what, path, clean, at_most=None):
    ours, theirs = best_times(partial(read_table, path), partial(pd.read_csv, clean), repeats=3)
    report(f"Reading {what} / read_csv", ours / theirs, at_most=at_most, detail=f"{ours:.2f} s")


def _memory(what, path):
    if sys.platform != "linux":
        return
    command = [sys.executable, "-W", "ignore", "-c", MEMORY, str(path)]
    added, size = int(subprocess.check_output(command)), path.stat().st_size
    report(f"Memory added / size of file, {size / 1e6:.0f} MB, {what}", added / size, at_most=10)
