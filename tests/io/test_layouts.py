"""Text files and sheets as people and programs lay them out."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifelines_nph as nph
from lifelines_nph.io.cells import BLOCK_ROWS
from lifelines_nph.io.read_table import read_numbered

from .files import BASE, BASE_ROWS, BASE_TEXT, assert_is_base, sample, workbook

HEADER, BODY = BASE_TEXT.split("\n", 1)


def test_cbioportal_comments_are_passed_over(read):
    with pytest.warns(nph.AnalysisWarning, match="Lines 1 to 4 were passed over"):
        table = read(sample("hash_header.txt")).set_axis(list(BASE), axis=1)
    assert_is_base(table.assign(event=table["event"].eq("1:DECEASED").astype(int)))


def test_a_header_may_itself_start_with_a_hash(read):
    assert_is_base(read("#" + BASE_TEXT).rename(columns={"#id": "id"}))
    assert len(read("#id,arm,time\nP1,A,NA\nP2,B,1\nP3,A,2\n")) == 3


@pytest.mark.parametrize(
    "content",
    [
        sample("r_row_names.tsv"),
        sample("r_row_names.tsv").replace(b"\t", b" "),
        sample("r_row_names.tsv").replace(b"\t", b","),
        BASE_TEXT.replace(",", " "),
        BASE.to_string(index=False),
        "# made by hand\n" + BASE_TEXT,
    ],
    ids=["tabs", "spaces", "commas", "no row names", "aligned", "comment"],
)
def test_tables_from_r(read, content):
    assert_is_base(read(content))


def test_unquoted_row_names_are_announced_and_decimal_commas_are_not_row_names(read):
    with pytest.warns(nph.AnalysisWarning, match="one cell short"):
        assert_is_base(read(sample("r_row_names.tsv").replace(b'"', b"")))
    with pytest.raises(ValueError, match="Line 2 has 4 cells"):
        read("time,event,arm\n1,5,1,A\n7,5,0,B\n3,2,1,A\n")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"{HEADER}\n,,days,\n{BODY}", "Line 2 .* units"),
        (f"{HEADER}\ncode,text,(months),1=dead\n{BODY}", "Line 2 .* units"),
        (
            workbook(a=[BASE_ROWS[0], [None, None, "days", "0/1"], *BASE_ROWS[1:]]),
            "Line 2 .* units",
        ),
        (f"{HEADER}\n-,,-,-\n{BODY}", "Line 2 .* units"),
        (f"{HEADER}\n,,$,-\n{BODY}", "Line 2 .* units"),
        (f"```csv\n{BASE_TEXT}```\n", "line 43 .* closing note"),
        (BASE_TEXT + "Total,,412,26\n", "Line 42 .* totals"),
        (BASE_TEXT + "\n,Mean:,10.3,0.65\n", "Line 43 .* totals"),
        (workbook(a=[*BASE_ROWS, ["TOTAL", None, "=SUM(C2:C41)"]]), "Line 42 .* totals"),
    ],
    ids=range(9),
)
def test_units_and_totals_are_passed_over_with_a_note(read, content, note):
    with pytest.warns(nph.AnalysisWarning, match=note):
        assert_is_base(read(content))


def test_a_patient_is_not_taken_for_units_or_a_total(read):
    assert len(read(f"{HEADER}\nP00,Drug,lost,lost\n{BODY}")) == 41
    assert len(read(f"{HEADER}\nP00,Other,Unknown,Unknown\n{BODY}")) == 41
    assert len(read("surgery,time\nTotal,1\nPartial,2\nTotal,3\n")) == 3


def test_digitised_series_keep_their_names(read):
    table = read(sample("two_series.csv"))
    assert list(table) == ["Control X", "Control Y", "Drug X", "Drug Y"]
    np.testing.assert_array_equal(table["Drug Y"], [1, 0.9, 0.8, 0.7, np.nan, np.nan])


def test_a_column_for_each_arm(read):
    table = read(sample("column_per_arm.txt"))
    assert table.count().to_dict() == {"Days": 40, "Control": 20, "Drug": 20}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BASE_TEXT + "\0" * 99, {}, "Line 42 holds a NUL"),
        (BASE_TEXT[:-3], {}, "Line 41 has 3 cells.*cut short"),
        (BASE_TEXT[:-3] + "\n", {}, "Line 41 has 3 cells.*cut short"),
        (BASE_TEXT + "P4", {}, "Line 42 has 1 cell,"),
        ("t e arm\n1 1 A\n2  B\n3 0 A\n", {"delimiter": " "}, "Line 3 .* write NA"),
    ],
    ids=range(5),
)
def test_damaged_text(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_rows_without_their_last_empty_cells_are_announced(read):
    with pytest.warns(nph.AnalysisWarning, match="lines 2, 4"):
        assert read("t,e,note\n1,1\n2,0,moved\n3,1\n")["t"].tolist() == [1, 2, 3]


def test_formulas_never_calculated(read):
    formulas = [["time", "event"], [1, 1], ["=A2+1", "=B2"], [3, 0], [4, 1]]
    for content in (sample("uncalculated.xlsx"), workbook(data=formulas)):
        with pytest.raises(ValueError, match=r"never calculated.*Open it in Excel and save it"):
            read(content)


def test_hidden_rows_are_read_and_mentioned(read):
    with pytest.warns(nph.AnalysisWarning, match="hidden or filtered rows: 3, 9"):
        assert_is_base(read(workbook(hidden=[3, 9], data=BASE_ROWS)))


def test_a_spreadsheet_error_is_missing_anywhere(read):
    rows = [["t", "arm"], [1, "#REF!"], ["#DIV/0!", "A"], [3, "#N/A"], ["#VALUE!", "B"], [5, "B"]]
    text = "".join(f"{time},{arm}\n" for time, arm in rows)
    for content in (text, workbook(data=rows)):
        table = read(content)
        np.testing.assert_array_equal(table["t"], [1, np.nan, 3, np.nan, 5])
        assert table["arm"].isna().tolist() == [True, False, True, False, False]


def test_numbers_stay_numbers_beside_a_word_for_unknown(read):
    table = read("t;stage\n1.200,5;1\n[Not Available];1,0\n2,5;Unknown\n'--;2\n")
    assert table["t"].tolist() == [1200.5, "[Not Available]", 2.5, "'--"]
    assert list(map(str, table["stage"])) == ["1", "1", "Unknown", "2"]
    assert read(sample("missing_time.csv"))["time"][:4].tolist() == [4, 12, 16, "[Not Available]"]


def test_na_values_are_matched_before_the_numbers_are_read(read):
    table = read("t;arm\n1,5;A\nLost;lost\n-99,0;B\n2;A\n", na_values=["lost", "-99"])
    np.testing.assert_array_equal(table["t"], [1.5, np.nan, np.nan, 2])
    assert table["arm"].isna().tolist() == [False, True, False, False]


def test_a_late_cell_counts_like_an_early_one(read, tmp_path):
    start = 'Title\r\n\r\nt;site;arm\r\n1;1;"two\nlines"\r\n' + '950;1;"A"\r\n' * 2 * BLOCK_ROWS
    line = 2 * BLOCK_ROWS + 6
    table = read(start + "2,5;01;NA\r\nNA;2;B\r\n")
    assert table.iloc[-3:-1, :2].to_numpy().tolist() == [[950, "1"], [2.5, "01"]]
    assert table.isna().sum().tolist() == [1, 0, 1]
    options = dict.fromkeys(("sheet", "encoding", "delimiter", "decimal"))
    assert read_numbered(tmp_path / "data.csv", options).index[[0, 1, -2]].tolist() == [4, 6, line]
    with pytest.raises(ValueError, match=rf"line {line}, '1\.250' in column 't' is ambiguous"):
        read(start + "1.250;1;A\r\n")


@pytest.mark.filterwarnings("ignore:A quote on line")
@given(st.lists(st.text('ab,;" \né', max_size=6), min_size=1), st.sampled_from(",;\t§"))
def test_quoted_text_survives_a_round_trip(read, labels, delimiter):
    labels = [f"x{label}x" for label in labels]
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(
        [("t", "label"), *enumerate(labels)]
    )
    expected = pd.DataFrame({"t": range(len(labels)), "label": labels})
    pd.testing.assert_frame_equal(read(text.getvalue(), delimiter=delimiter), expected)
