"""Files that can be read in two ways get a warning or an error, whose remedy works."""

import csv
import datetime

import pytest

import lifelines_nph as nph

from .files import BASE_ROWS, assert_is_base, sample, workbook


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "notes",
    [['"lost', "ok", 'moved"', "ok"], ['"', '"', "ok", "ok"], ['"', "ok", '"', '5"x']],
    ids=["stray", "ditto", "ditto and inches"],
)
@pytest.mark.parametrize("place", range(3))
def test_rows_inside_quotes_are_announced(read, delimiter, notes, place):
    rows = [["t", "e"], *([str(time), "1"] for time in range(8))]
    for row, note in zip(rows, ["note", "ok", *notes, "ok", "ok", "ok"], strict=True):
        row.insert(place, note)
    with pytest.warns(nph.AnalysisWarning, match="A quote on line 4 opens a cell"):
        read("\n" + "".join(delimiter.join(row) + "\n" for row in rows))


def test_a_note_of_several_lines_is_no_cause_for_a_warning(read):
    assert len(read('note,t,e,more\n"a\nb, c",1,1,x\nd,2,0,"e\nf, g"\n')) == 2


@pytest.mark.parametrize("delimiter", ";\t|")
def test_commas_in_notes_do_not_hide_the_delimiter(read, delimiter):
    note = "seen, well, home\nthen, ill, back"
    table = read(("t;e;note\n" + f'1,5;1;"{note}"\n' * 5).replace(";", delimiter))
    assert table.to_numpy().tolist() == [[1.5, 1, note]] * 5


@pytest.mark.parametrize(("size", "last"), [(140_000, "x"), (140_000, '5" x'), (1_100_000, "x")])
def test_a_very_long_cell(read, size, last):
    note, limit = "a, b c" * (size // 6), csv.field_size_limit()
    assert read(f't;e;note\n1;1;"{note}"\n2;0;{last}\n')["note"].tolist() == [note, last]
    assert csv.field_size_limit() == limit


def test_two_delimiters_that_fit_equally_well(read):
    content = "time, days;arm, as treated, coded\n1,5;A, x, y\n2,5;B, x, y\n"
    with pytest.warns(nph.AnalysisWarning, match="Both ',' and ';'.*Set delimiter="):
        read(content)
    assert read(content, delimiter=";")["time, days"].tolist() == [1.5, 2.5]


def test_a_backslash_before_a_quote(read):
    assert read(sample("r_quote.txt"))["n"].tolist() == ['5" x', "b c", "d"]
    from_r = '"t","n"\n1,"a \\"b\\", c"\n2,"5\\""\n'
    assert read(from_r)["n"].tolist() == ['a "b", c', '5"']
    assert read('t,n\n1,"5\\" x"\n2,"C:\\"\n')["n"].tolist() == ['5" x', "C:\\"]
    assert read('t,n\n1,"C:\\"\n2,"D:\\"\n')["n"].tolist() == ["C:\\", "D:\\"]


@pytest.mark.parametrize("delimiter", "\t;|")
def test_a_column_of_lists_does_not_make_thousands(read, delimiter):
    content = "t;sites\n1.250;1,2\n9.125;3,4\n".replace(";", delimiter)
    with pytest.raises(ValueError, match=r"'1\.250' in column 't' is ambiguous"):
        read(content)
    with pytest.warns(nph.AnalysisWarning, match="'1,2' in column 'sites'.*kept as text"):
        table = read(content, decimal=".")
    assert table.to_numpy().tolist() == [[1.25, "1,2"], [9.125, "3,4"]]


def test_a_column_of_lists_does_not_make_decimals_in_silence(read):
    with pytest.warns(nph.AnalysisWarning, match="'1,250' in column 't'.*as other columns"):
        read("t\tsites\n1,250\t1,2\n950\t3,4\n")
    with pytest.warns(nph.AnalysisWarning, match="points were read in 't', but .* in 'sites'"):
        read("t\tsites\n1.5\t1,2\n9.25\t3,4\n")


@pytest.mark.parametrize(
    ("day", "n_rows"), [(datetime.date(2021, 3, 6), 3), ("06MAR2021", 3), ("spring", 9)]
)
def test_a_codebook_is_not_taken_for_the_data(read, day, n_rows):
    data = [["arm", "start", "status"], *[["A", day, "dead"]] * n_rows]
    content = workbook(data=data, codes=[["code", "meaning"], *([n, "x"] for n in range(5))])
    with pytest.raises(ValueError, match=r"'data', 'codes' all hold a table\. Set sheet="):
        read(content)
    assert len(read(content, sheet="data")) == n_rows


def test_a_short_sheet_of_words_is_no_rival(read):
    assert_is_base(read(workbook(about=[["time", "days to death"]] * 5, data=BASE_ROWS)))
