import json
import shlex

import docx
import pytest

from lifelines_nph.cli import main

from ..forecasting.tables import CUT, blinded, fit

FLAGS = f"trial.csv --time time --event event --enrolled START --date {CUT.date()} --n-trials 200"
ENDPOINT = "<b>$x$ & y"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blinded(lag=30).assign(PARAM=ENDPOINT).to_csv("trial.csv", index=False)
    return lambda more: (main(shlex.split(f"forecast {FLAGS} {more}")), *capsys.readouterr())


@pytest.mark.filterwarnings("ignore:Nobody has enrolled")
def test_json_and_csv_hold_the_librarys_dates(run):
    flags = "--events 90 201 --planned 200 --up-to-date --seed 3 --confidence-level 0.8"
    settings = {"up_to_date": True, "rng": 3, "confidence_level": 0.8}
    dates = fit(blinded(lag=30), settings, planned=200).date_of(90).iloc[0].dt.strftime("%Y-%m-%d")
    reached, impossible = json.loads(run(f"{flags} --format json")[1])["targets"]
    assert dates.to_dict().items() <= reached.items()
    assert (impossible["estimate"], impossible["status"]) == (None, "impossible")
    _, output, errors = run(f"{flags} --format csv")
    assert output.splitlines()[1].startswith(f"90,{','.join(dates)},")
    assert "warning: 201 events are impossible" in errors
    assert "reported at once" in errors


def test_json_says_what_was_assumed_and_why(run):
    chosen, given = (
        json.loads(run(f"--events 90 --format json {flags}")[1])
        for flags in ("", "--no-up-to-date --max-follow-up 550")
    )
    assert chosen["format_version"] == 1
    assert chosen["settings"]["up_to_date"] is chosen["up_to_date"]["used"]
    assert "recent events" in chosen["up_to_date"]["reason"]
    assert (given["up_to_date"]["used"], given["up_to_date"]["specified"]) == (False, True)
    assert "more than 550 days" in given["assumptions"][0]


def test_reports_keep_the_users_text(run, tmp_path):
    status, output, _ = run("--events 90 --html a.html --docx a.docx --title '<Plan>'")
    assert status == 0
    assert ENDPOINT in output
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "&lt;b&gt;$x$ &amp; y" in page
    assert "&lt;Plan&gt;" in page
    word = docx.Document("a.docx")
    assert ENDPOINT in [cell.text for cell in word.tables[0].columns[1].cells]
    assert len(word.inline_shapes) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--planned 100", "--planned 100 is fewer"),
        ("--planned 9000000 --n-trials 4000", "Check --planned 9000000"),
        ("--date soon", "--date must be a date"),
        ("--html trial.csv", "would overwrite"),
    ],
)
def test_mistakes_name_the_flags(run, flags, message):
    status, output, errors = run(f"--events 90 {flags}")
    assert (status, output) == (1, "")
    assert message in errors
