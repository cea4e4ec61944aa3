import io
import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from lifelines_nph.cli import main

from ..datasets import FILES, SHARED, expected, load, needs_shared

FLAGS = "--time time --event event --group arm"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in a folder that holds trial.csv and an ADaM-like adtte.csv."""
    monkeypatch.chdir(tmp_path)
    frame = load("rossi")[["time", "event", "arm", "wexp", "age"]]
    frame.to_csv("trial.csv", index=False)
    adam = frame.assign(CNSR=2 - 2 * frame["event"], arm=frame["arm"].map({0: "=1+1", 1: "Drug"}))
    parts = [adam.assign(PARAMCD="OS"), adam.assign(PARAMCD="PFS", CNSR=0)]
    pd.concat(parts).rename(columns=str.upper).to_csv("adtte.csv", index=False)

    def call(arguments):
        try:
            status = main(shlex.split(arguments))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def table_of(output):
    return pd.read_csv(io.StringIO(output), index_col=0)


def test_demo(run):
    status, output, errors = run("demo")
    assert (status, errors) == (0, "")
    assert f"{expected('gbsg2')['maxcombo_p/two-sided']:.4f}" in output


def test_csv_has_p_at_full_precision(run):
    output = run(f"analyze trial.csv {FLAGS} --control 0 --strata wexp --format csv")[1]
    p = expected("rossi")["stratified/maxcombo_p/two-sided"]
    assert table_of(output).loc["MaxCombo", "p"] == pytest.approx(p, rel=1e-10)


def test_an_adam_file_with_its_parameter_chosen(run):
    flags = "--time time --censor cnsr --group arm --where paramcd=OS --control =1+1"
    table = table_of(run(f"analyze adtte.csv {flags} --alternative longer --format csv")[1])
    assert table.loc["MaxCombo", "p"] == pytest.approx(expected("rossi")["maxcombo_p/longer"])
    assert table["control"].iloc[0] == "'=1+1"


def test_json_is_strict_and_the_report_is_written(run, tmp_path):
    flags = "--covariates age,wexp --primary 'Cox HR' --event-value 1 --format json --html r.html"
    document = json.loads(run(f"analyze trial.csv {FLAGS} {flags}")[1], parse_constant=pytest.fail)
    assert document["analyses"][0]["analysis"] == document["primary"] == "Cox HR"
    assert document["arms"][0]["median"] is None
    assert document["data"]["covariates"] == "'age', 'wexp'"
    assert "trial.csv" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_dropped_rows_are_reported_in_every_format(run, tmp_path):
    with (tmp_path / "trial.csv").open("a") as file:
        file.write("NA,1,0,0,30\n")
    assert "row 434 (nan). Fill them in, or pass --dropna" in run(f"analyze trial.csv {FLAGS}")[2]
    for style in ("text", "csv", "json"):
        assert "1 dropped" in "".join(
            run(f"analyze trial.csv {FLAGS} --dropna --format {style}")[1:]
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"absent.csv {FLAGS}", "'absent.csv': No such file"),
        (f". {FLAGS}", "directory"),
        ("trial.csv --time tme --event event --group arm", "Did you mean 'time'?"),
        ("trial.csv --time time --group arm", "one of --event and --censor"),
        ("trial.csv --time time --event age --group arm", "with --event-value"),
        ("trial.csv --time time --event event --group age", "--control and --treatment"),
        (f"trial.csv {FLAGS} --control control=", "--control 'control=' is not an arm"),
        (f"trial.csv {FLAGS} --alternative less", "Use 'longer'"),
        (f"trial.csv {FLAGS} --primary best", "--primary 'best' is not one of"),
        (f"trial.csv {FLAGS} --where wexp", "COLUMN=VALUE"),
        (f"trial.csv {FLAGS} --where wexp=7", "matches no row"),
        (f"trial.csv {FLAGS} --format pdf", "invalid choice"),
        (f"trial.csv {FLAGS} --html trial.csv", "overwrite"),
        (f"trial.csv {FLAGS} --html absent/r.html", "'absent/r.html': No such file"),
        (f"adtte.csv {FLAGS}", "--where PARAMCD=OS"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_the_report_whole(run, tmp_path, arguments, message):
    (tmp_path / "old.html").write_text("old")
    status, output, errors = run(f"analyze --html old.html {arguments}")
    assert status != 0
    assert (output, errors.count("\n")) == ("", 1)
    assert message in errors
    assert (tmp_path / "old.html").read_text() == "old"


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "lifelines_nph", "analyze", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "--censor" in done.stdout
    assert not imported & {"lifelines", "pandas", "numpy"}


@needs_shared
@pytest.mark.parametrize(
    ("file", "flags", "p"),
    [
        (
            "files/adtte.xpt",
            "--time AVAL --censor CNSR --group TRTP --control Placebo "
            "--treatment 'Xanomeline High Dose'",
            7.115472e-13,
        ),
        ("files/whas500.sas7bdat", "--time LENFOL --event FSTAT --group AFB", 2.009399e-03),
        (
            "files/lung_cancer.csv",
            "--time time --event status --event-value 2 --group sex",
            9.839985e-04,
        ),
        ("reference/trials/Checkmate057_1C.csv", FLAGS, 5.712680e-05),
    ],
)
def test_real_files(run, file, flags, p):
    output = run(f"analyze {shlex.quote(str(SHARED / file))} {flags} --format csv")[1]
    assert table_of(output).loc["MaxCombo", "p"] == pytest.approx(p, rel=1e-6, abs=0)


def test_csv_output_tells_standard_error_how_the_data_were_read(run):
    flags = "--time time --event event --group arm --event-value 1 --where wexp=1 --format csv"
    errors = run(f"analyze trial.csv {flags}")[2]
    assert "censored: 0" in errors
    assert "247 patients, 52 events; rows left out: 185 not selected" in errors


def test_dates_and_identifiers(run):
    flags = "--time end --start start --id id --event event --group arm --format csv"
    output = run(f"analyze {shlex.quote(str(FILES / 'dates_only.csv'))} {flags}")[1]
    assert table_of(output).loc["Log-rank", "p"] == pytest.approx(0.2450, abs=5e-5)
    assert "melt" in run(f"analyze {shlex.quote(str(FILES / 'column_per_arm.txt'))} {FLAGS}")[2]


def test_the_corrected_p_value(run):
    table = table_of(run("demo --p-method corrected --format csv")[1])
    assert table.loc["MaxCombo", "p"] == pytest.approx(expected("gbsg2")["corrected/maxcombo_p"])


def test_covariates_clusters_and_several_arms(run):
    flags = f"analyze trial.csv {FLAGS} --format csv"
    assert "Covariates save" in run(f"{flags} --covariates age --randomised")[1]
    assert "variance: robust, by cluster" in run(f"{flags} --cluster age")[2]
    load("gbsg2").to_csv("grades.csv", index=False)
    three = "analyze grades.csv --time time --event event --group tgrade --format csv"
    assert "--contrasts control" in run(three)[2]
    table = table_of(run(f"{three} --contrasts control")[1])
    assert table["adjusted p"].dropna().index.tolist()[:2] == [
        "II vs I: MaxCombo",
        "III vs I: MaxCombo",
    ]


def test_the_files_own_unit_and_the_remedy_for_contradicting_it(run):
    command = f"analyze {shlex.quote(str(FILES / 'avalu.csv'))} --time AVAL --censor CNSR "
    command += "--group TRTP --analyses Log-rank --format json --time-scale"
    assert "Use --time-scale 'months'." in run(f"{command} 30.4375")[2]
    in_days = command.replace("avalu.csv", "endpoints.csv") + " 1 --where PARAMCD=OS"
    months, days = (json.loads(run(c)[1])["arms"][0] for c in (f"{command} 'months'", in_days))
    assert months["median"] == pytest.approx(days["median"] / 30.4375)


def test_where_repeated_for_one_column_keeps_both_values(run):
    flags = "--where wexp=0 --where WEXP=1 --analyses Log-rank --format csv"
    assert "432 patients" in run(f"analyze trial.csv {FLAGS} {flags}")[2]
