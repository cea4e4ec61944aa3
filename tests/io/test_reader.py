import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifelines_nph as nph
from lifelines_nph.io import limits

from ..datasets import SHARED, needs_shared
from .files import workbook

CLEAN = "time,event,arm\n1.5,1,Placebo\n1200.25,0,Médicament\n3,1,Placebo\n4.75,1,Médicament\n"
TABLE = pd.read_csv(io.StringIO(CLEAN))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


ROWS = [list(TABLE.columns), *TABLE.to_numpy().tolist()]
SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "german thousands": GERMAN.replace("1200", "1.200"),
    "french thousands": GERMAN.replace("1200", "1\u202f200"),
    "quoted thousands": CLEAN.replace("1200.25", '"1,200.25"'),
    "declared delimiter": "sep=;\n" + GERMAN,
    "title": "Trial 7, final data\n\n" + GERMAN,
    "padded title": "Trial 7,,\nYear,2024,\n,,\n" + CLEAN,
    "title as wide as the table": "Trial, final, locked\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},\n\n,,,,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , ").replace("Placebo\n", ' "Placebo"\xa0\n'),
    "combining accent": CLEAN.replace("é", "e\u0301", 1),
    "xlsx": workbook(data=ROWS),
    "xlsx with a cover and a title": workbook(about=[["Trial", 7]], data=[["Trial 7"], [], *ROWS]),
    "xlsx with numbers as text": workbook(data=[ROWS[0], [" 1,5", "1", "Placebo "], *ROWS[2:]]),
    "parquet": TABLE.to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(read, way):
    pd.testing.assert_frame_equal(read(SAVED[way]), TABLE)


def test_a_code_page_is_announced_or_named(read):
    with pytest.warns(nph.AnalysisWarning, match="Line 3.*Windows-1252"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), TABLE)
    assert read("t,arm\n1,Lék č\n".encode("cp1250"), encoding="cp1250")["arm"][0] == "Lék č"


def test_a_closing_note_is_announced(read):
    with pytest.warns(nph.AnalysisWarning, match="line 7.*closing note"):
        pd.testing.assert_frame_equal(read(CLEAN + "\nSource: the registry\n"), TABLE)


def test_na_is_a_label_unless_the_file_uses_it_for_missing_numbers(read):
    assert read("t,region\n1,NA\n2,None\n")["region"].tolist() == ["NA", "None"]
    assert read("t,region\n1,NA\nNA,EU\n").isna().sum().tolist() == [1, 1]


def test_a_first_row_with_gaps_is_not_taken_for_a_title_or_header(read):
    table = read(",time,event,arm\n1,NA,.,A\n2,5,1,B\n3,6,0,A\n")
    assert list(table.columns) == ["column 1", "time", "event", "arm"]
    assert len(table) == 3


def test_booleans_and_codes_keep_their_meaning(read):
    table = read("t,event,site\n1,TRUE,01\n2,False,1\n")
    assert table[["event", "site"]].to_numpy().tolist() == [[True, "01"], [False, "1"]]


def test_an_ambiguous_number_needs_a_hint(read):
    content = "t;arm\n950;A\n1.250;B\n"
    with pytest.raises(ValueError, match=r"line 3, '1\.250' in column 't' is ambiguous"):
        read(content)
    assert read(content, decimal=",")["t"].tolist() == [950, 1250]
    assert read(content, decimal=".")["t"].tolist() == [950, 1.25]
    hint = "comma as the decimal mark, as other columns suggest"
    with pytest.warns(nph.AnalysisWarning, match=hint):
        assert read("t;kg\n950;70,5\n1.250;81\n")["t"].tolist() == [950, 1250]
    with pytest.warns(nph.AnalysisWarning, match="the point as the decimal mark"):
        assert read("t\tarm\n1.250\tA\n12.000\tB\n")["t"].tolist() == [1.25, 12]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,event\n", {}, "no rows"),
        ("1,1,A\n2,0,B\n", {}, "Add a header"),
        (CLEAN + "1,5,1,Placebo\n", {}, "Line 6 has 4 cells"),
        (CLEAN.replace("3,1,", '3,1,"'), {}, "Line 4 has a stray or unclosed quote"),
        (CLEAN.encode() + b"5,1,\xe9\n", {}, "Line 6 is not valid UTF-8, though most"),
        (CLEAN, {"decimal": ","}, "'1.5' in column 'time' is not a number"),
        (CLEAN, {"sheet": "a"}, "no effect on a text file"),
        (CLEAN, {"encoding": "klingon"}, "not an encoding"),
        (bytes(range(256)), {}, "text file"),
        (b"\xd0\xcf\x11\xe0", {}, "not a readable xls file"),
        (SAVED["xlsx"][:300], {}, "not a readable xlsx"),
        (SAVED["xlsx"], {"sheet": "b"}, "not among the sheets"),
        (workbook(a=ROWS, b=ROWS), {}, "'a', 'b' all hold a table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_its_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.filterwarnings("ignore::lifelines_nph.AnalysisWarning")
@given(st.one_of(st.binary(max_size=60), st.text('01.,;"\n\t -eNAx', max_size=40)))
def test_any_bytes_give_a_table_or_a_value_error(read, content):
    try:
        table = read(content)
    except ValueError:
        return
    assert len(table) > 0


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=9), st.sampled_from([",.", ";,", "\t."]))
def test_numbers_survive_a_round_trip_exactly(read, numbers, marks):
    table = pd.DataFrame({"time": [0.5, *numbers], "arm": "A"})
    content = table.to_csv(index=False, sep=marks[0], decimal=marks[1])
    assert read(content)["time"].tolist() == [0.5, *numbers]


def test_size_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(ValueError, match="the limit is 200,000,000"):
        nph.read_table(tmp_path / "huge.csv")
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", bytes(20_000))
    with pytest.raises(ValueError, match="once unpacked"):
        read(packed.getvalue())


def test_a_missing_extra_gives_the_install_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"pip install .*\[files\]"):
        read(SAVED["xlsx"])


def test_zero_in_a_sas_transport_file_is_zero(tmp_path):
    table = pd.DataFrame({"AVAL": [1.0, 2, 3], "CNSR": [0.0, 1, np.nan], "TRTP": ["A", " B", ""]})
    pyreadstat.write_xport(table, str(tmp_path / "adtte.xpt"), file_format_version=5)
    result = nph.read_table(tmp_path / "adtte.xpt")
    pd.testing.assert_frame_equal(result, table.assign(TRTP=["A", "B", None]))


@needs_shared
def test_the_cdisc_pilot_file_has_152_events():
    assert (nph.read_table(SHARED / "files" / "adtte.xpt")["CNSR"] == 0).sum() == 152


def test_a_column_of_codes_does_not_turn_decimals_into_thousands(read):
    assert read('t,sites\n1.250,"1,2"\n3,4\n')["t"].tolist() == [1.25, 3]
    with pytest.raises(ValueError, match="ambiguous"):
        read("t;version\n1,250;1.5\n3;2.1\n")
