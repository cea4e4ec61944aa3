"""The ``lifelines-nph`` command."""

import argparse
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="lifelines-nph")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="analyse a breast cancer trial")
    analyze = commands.add_parser("analyze", help="analyse a CSV file")
    analyze.add_argument("file")
    for flag in ("--time", "--event", "--group"):
        analyze.add_argument(flag, required=True)
    analyze.add_argument("--control")
    analyze.add_argument("--format", choices=["text", "csv"], default="text")
    options = parser.parse_args(argv)

    import pandas as pd

    from . import InfSupLogrank, MaxComboTest, WeightedCoxHR, WeightedLogrankTest, ZmaxTest

    methods = WeightedLogrankTest, MaxComboTest, ZmaxTest, InfSupLogrank, WeightedCoxHR
    try:
        if options.command == "demo":
            from sksurv.datasets import load_gbsg2

            X, y = load_gbsg2()
            fits = [method().fit(X, y, group_col="horTh") for method in methods]
        else:
            data = pd.read_csv(options.file, dtype={options.group: str})
            columns = options.time, options.event, options.group
            fits = [method().fit(data, *columns, control=options.control) for method in methods]
    except (OSError, ValueError) as error:
        print(f"lifelines-nph: {error}", file=sys.stderr)
        return 1
    if getattr(options, "format", "text") == "csv":
        p = pd.Series({fit._name: fit.summary["p"].iloc[0] for fit in fits}, name="p")
        p.rename_axis("analysis").to_csv(sys.stdout)
    else:
        for fit in fits:
            fit.print_summary()
    return 0
