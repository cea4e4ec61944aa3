"""The ``lifelines-nph`` command. This module imports nothing slow, so that help comes at once."""

import argparse
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from ..utils.version import __version__
from .forecast_flags import FORECAST_FLAGS, add_forecast
from .report_flags import add_report_flags

# The library's messages name its arguments; here they should name the flags.
_FLAGS = {
    "dropna=True": "--dropna",
    "event_value": "--event-value",
    "event_col": "--event",
    "censor_col": "--censor",
    "start_col": "--start",
    "id_col": "--id",
    "na_values": "--na-values",
    "confidence_level=": "--confidence-level ",
    "confidence_level": "--confidence-level",
    "time_scale": "--time-scale",
    "time_scale=": "--time-scale ",
    "where: ": "--where: ",
    "analyses=": "--analyses ",
    "randomised=True": "--randomised",
    "sampling_weights_col": "--sampling-weights",
    "cluster_col": "--cluster",
    "MultiArmTest or KSampleLogrankTest": "--contrasts control or --contrasts all",
    "na_values=": "--na-values ",
    "Set control": "Set --control",
    "control and treatment": "--control and --treatment",
    "group_col": "--group",
    "duration_col": "--time",
    "p_method=": "--p-method ",
    "event_value=": "--event-value ",
    "competing=": "--competing",
    **{f"{name}=": f"--{name} " for name in ("control", "treatment", "primary", "alternative")},
    **{f"{name}=": f"--{name} " for name in ("sheet", "encoding", "delimiter", "decimal")},
    "final=True": "--final",
    "update=True": "--update",
    "reason_col": "--reason",
    "stratify_subgroups": "--unstratified-subgroups",
    "that add_look had": "that the look had",
    "final=": "--final ",
    "skip=": "--skip ",
    "interim=": "--interim",
    "interims=": "--interim",
    "information_fractions=": "--information-fraction ",
    "p_values": "--p-value",
    "spending_times": "--spending-time",
    **FORECAST_FLAGS,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifelines-nph: error: {message} (see {self.prog} --help)\n")


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _add_columns(command: argparse.ArgumentParser) -> Callable[..., object]:
    """The flags that stand for `fit`'s arguments, and a way to add more beside them."""
    add = command.add_argument_group("columns and rows").add_argument
    add("--time", required=True, metavar="COLUMN", help="time to event or censoring")
    add("--start", metavar="COLUMN", help="start dates; --time then holds end dates")
    add("--id", metavar="COLUMN", help="the patient; repeats are refused")
    add("--event", metavar="COLUMN", help="1 for an event, 0 if censored")
    add("--censor", metavar="COLUMN", help="in place of --event: ADaM's CNSR, 0 for an event")
    add("--event-value", action="append", metavar="VALUE", help="what marks an event in --event")
    add("--competing", action="append", metavar="VALUE", help="what marks a competing event")
    add("--group", required=True, metavar="COLUMN", help="each patient's arm")
    add("--control", metavar="LABEL", help="the control arm (default: the first when sorted)")
    add("--treatment", metavar="LABEL", help="the treatment arm, out of three or more")
    purposes = {"--strata": "stratify by", "--covariates": "adjust for"}
    for flag, purpose in purposes.items():
        add(flag, action="extend", nargs="+", metavar="COLUMN", help=f"columns to {purpose}")
    add("--randomised", action="store_true", help="the arms were randomised: adjust all tests")
    add("--sampling-weights", metavar="COLUMN", help="propensity or sampling weights")
    add("--cluster", metavar="COLUMN", help="clusters or matched sets")
    add("--where", action="append", metavar="COLUMN=VALUE", help="keep these rows; repeatable")
    add("--na-values", action="extend", nargs="+", metavar="VALUE", help="more words for missing")
    add("--dropna", action="store_true", help="drop rows with missing values, and count them")
    return add


def _add_monitor(command: argparse.ArgumentParser) -> argparse.ArgumentParser:
    command.add_argument("saved", metavar="FILE", help="a saved Monitor or HypothesisGraph")
    command.add_argument("file", metavar="DATA", help="all the data so far, as for analyze")
    _add_columns(command)
    add = command.add_argument_group("this look, and output").add_argument
    add(
        "--final",
        action="extend",
        nargs="*",
        metavar="NAME",
        help="the final look, of all or these",
    )
    add("--skip", action="extend", nargs="+", metavar="NAME", help="hypotheses not tested now")
    add("--spending-time", action="append", metavar="[NAME=]TIME", help="the protocol's own")
    add("--p-value", action="append", metavar="NAME=P", help="of a hypothesis without a test")
    add("--information-fraction", action="append", metavar="NAME=SHARE", help="of such a p-value")
    add("--interim", action="append", metavar="[NAME=]N", help="which listed interim this is")
    add("--save", metavar="FILE", help="where to keep the look; it may be FILE itself")
    add("--html", metavar="FILE", help="also write the committee's report")
    add("--docx", metavar="FILE", help="also write that report for Word")
    add("--figure", metavar="FILE", help="also write the plot, as png, pdf, svg or the like")
    add("--time-scale", type=_number_or_text, metavar="UNIT", help="of the report, such as months")
    add_report_flags(add, "--endpoint", "--population")
    return command


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lifelines-nph",
        description="Compare two survival curves when hazards are not proportional.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="analyse a breast cancer study from scikit-survival")
    analyze = commands.add_parser("analyze", help="analyse a data file", allow_abbrev=False)
    analyze.add_argument("file", help="text, Excel, SAS, SPSS, Stata, R, Dataset-JSON or Parquet")

    add = _add_columns(analyze)
    add("--subgroups", action="extend", nargs="+", metavar="COLUMN", help="columns to split by")
    add("--unstratified-subgroups", action="store_true", help="leave the strata out of those")
    add("--reason", metavar="COLUMN", help="kinds of event and reasons for censoring")
    add("--looks", metavar="FILE", help="a saved monitor or graph, whose decisions to report")
    add("--update", action="store_true", help="with --looks: these data are from after the last")
    add("--contrasts", choices=["control", "all"], help="compare three or more arms")

    purpose = "take the next look of a saved monitor or graph"
    monitor = _add_monitor(commands.add_parser("monitor", help=purpose, allow_abbrev=False))
    for command in (analyze, monitor, add_forecast(commands.add_parser)):
        add = command.add_argument_group("files that cannot be read without a hint").add_argument
        add("--sheet", metavar="NAME", help="the sheet, or table, in a file with several")
        add("--encoding", metavar="NAME", help="such as cp1250")
        add("--delimiter", metavar="CHARACTER", help="the character between cells")
        add("--decimal", metavar="MARK", help="a point or a comma")

    for command in (demo, analyze):
        add = command.add_argument_group("analysis and output").add_argument
        add("--primary", metavar="NAME", help="the protocol's analysis: MaxCombo, 'FH(0,1)', ...")
        add("--analyses", action="extend", nargs="+", metavar="NAME", help="run these alone")
        add("--time-scale", type=_number_or_text, metavar="UNIT", help="months, or a divisor")
        add("--tau", type=float, help="the horizon of RMST, in the scaled unit")
        add(
            "--milestones",
            "--times",
            action="extend",
            nargs="+",
            type=float,
            metavar="TIME",
            help="times for event-free rates",
        )
        add("--confidence-level", type=float, metavar="LEVEL", help="such as 0.95")
        add("--alternative", metavar="SIDE", help="two-sided (default), longer or shorter")
        add("--alpha", type=float, help="the level of the tests (default: 0.05)")
        add("--p-method", metavar="NAME", help="asymptotic, corrected, permutation or saddlepoint")
        add("--format", choices=["text", "csv", "json"], default="text", help="default: text")
        add("--html", metavar="FILE", help="also write a self-contained report")
        add("--docx", metavar="FILE", help="also write that report for Word")
        add("--figure", metavar="FILE", help="also write the curves, as png, pdf, svg or the like")
        add("--cumulative", action="store_true", help="draw the curves rising, as 1 - survival")
        add_report_flags(add, "--endpoint", "--population")
    return parser


def tell(kind: str, message: str) -> None:
    """Write one line to standard error, naming flags in place of arguments."""
    names = "|".join(map(re.escape, sorted(_FLAGS, key=len, reverse=True)))
    quoted = r"(?<!\w)'[^']*'"  # the user's own text stays as it is
    message = re.sub(f"{quoted}|{names}", lambda match: _FLAGS.get(match[0], match[0]), message)
    if sys.stderr is not None:  # `print` would otherwise fall back on standard output
        print(f"lifelines-nph: {kind}: {' '.join(message.splitlines())}", file=sys.stderr)


def show(output: str, remarks: Sequence[tuple[str, str]], is_data: bool = False) -> None:
    """Print a command's output, after the notes and warnings that it does not itself hold.

    Where the stream lacks a character, text for a reader spells it out, and data turn to UTF-8.
    """
    for kind, remark in remarks:
        tell(kind, remark)
    encoding = sys.stdout.encoding or "utf-8"
    shown = output.encode(encoding, "backslashreplace").decode(encoding)
    if is_data and shown != output and isinstance(sys.stdout, io.TextIOWrapper):
        tell("note", f"The output is in UTF-8, since {encoding} lacks some of its characters.")
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{output}\n".encode("utf-8", "backslashreplace"))
        sys.stdout.buffer.flush()
    else:
        print(shown, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    options = parser.parse_args(argv)
    if "censor" in options and (options.event is None) == (options.censor is None):
        parser.error("give exactly one of --event and --censor")
    try:
        if options.command == "monitor":
            from . import monitor

            monitor.run(options)
        elif options.command == "forecast":
            from . import forecast

            show(*forecast.run(options), is_data=options.format != "text")
        else:
            from . import analyze

            show(*analyze.run(options), is_data=options.format != "text")
    except BrokenPipeError:  # the reader has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        tell("error", f"{error.filename!r}: {error.strerror}" if error.filename else str(error))
    except (ValueError, ImportError) as error:
        tell("error", str(error))
    except MemoryError as error:
        tell("error", str(error) or "Memory ran out. Keep only the rows and columns in use.")
    except Exception as error:
        tell("error", f"unexpected {type(error).__name__}: {error}")
    else:
        return 0
    return 1
