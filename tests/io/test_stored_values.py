"""Values come out as they were stored, where a library on its own would change them."""

import datetime
import io
import json
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from lifelines import CoxPHFitter

import lifelines_nph as nph
from lifelines_nph.cli import main

from .files import BASE_ROWS, SAMPLES, assert_is_base, workbook, written, zipped

IDS = [2**53, 2**53 + 1]
upstream = pytest.mark.xfail(reason="once this passes, its workaround can go", strict=False)


def dataset_json(cells, **about):
    return json.dumps({"columns": [{"name": "x", **about}], "rows": [[cell] for cell in cells]})


def parquet(column, **options):
    return written(pq.write_table, pa.table({"x": column}), **options)


def edited(content, replacements):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements.items():
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return zipped(parts)


def as_text(cells):
    return "x,t\n" + "".join(f"{'' if cell is None else cell},1\n" for cell in cells)


WRITERS = {
    "text": as_text,
    "sheet": lambda cells: workbook(a=[["x", "t"], *([c and str(c), 1] for c in cells)]),
    "json": lambda cells: dataset_json(cells, dataType="integer"),
    "json decimal": lambda cells: dataset_json([c and str(c) for c in cells], dataType="decimal"),
    "parquet": parquet,
    "pandas' parquet": lambda cells: pd.DataFrame({"x": pd.array(cells, "Int64")}).to_parquet(),
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("last", [None, 999])
def test_long_identifiers_beside_a_gap(read, kind, last):
    assert read(WRITERS[kind]([*IDS, last]), na_values="999")["x"].dropna().tolist() == IDS


@pytest.mark.parametrize("others", [[], ["Unknown"]])
def test_identifiers_past_int64(read, others):
    cells = [10**19 + 1, 10**19 + 2, *others]
    assert read(as_text(cells))["x"].tolist() == cells


def test_long_identifiers_with_decimals_are_announced(read):
    with pytest.warns(nph.AnalysisWarning, match="'x' has decimals, so its numbers were rounded"):
        read(as_text([f"{number}.0" for number in IDS]))


@pytest.mark.parametrize(
    ("write", "shown", "per_second"),
    [
        (pyreadstat.write_sav, "TIME8", 1),
        (pyreadstat.write_sav, "DTIME11", 1),
        (pyreadstat.write_xport, "TIME8.", 1),
        (pyreadstat.write_dta, "%tcHH:MM:SS", 1000),
    ],
)
def test_durations_do_not_wrap_at_a_day(read, write, shown, per_second):
    table = pd.DataFrame({"x": [36, None, -2, 0.5], "arm": "A"})
    table["x"] *= 3600 * per_second
    column = read(written(write, table, variable_format={"x": shown}))["x"]
    assert (column / pd.Timedelta(1, "h")).fillna(99).tolist() == [36, 99, -2, 0.5]


def test_durations_in_a_sheet(read):
    spans = [datetime.timedelta(hours=hours) for hours in (36, 2)]
    assert read(workbook(a=[["x", "e"], *([span, 1] for span in spans)]))["x"].tolist() == spans
    assert nph.read_table(SAMPLES / "durations.xls")["x"].tolist() == spans


NEVER = datetime.datetime(9999, 12, 31)
INT96 = parquet([NEVER, datetime.datetime(2021, 3, 6)], use_deprecated_int96_timestamps=True)


def test_the_year_9999_in_parquet(read):
    for content in (INT96, parquet([NEVER, datetime.datetime(2021, 3, 6)])):
        assert read(content)["x"][0] == NEVER
        assert read(content, na_values="9999-12-31")["x"].isna().tolist() == [True, False]


@upstream
def test_upstream_pyarrow_keeps_the_year_of_int96():
    assert pq.ParquetFile(io.BytesIO(INT96)).read()["x"][0].as_py().year == 9999


def test_times_stay_on_the_calendar_of_the_site(read):
    cells = ["2021-03-06T00:30:00+09:00", "2021-03-06T23:00-05", "2021-03-06T01:00Z", "2021-03-06"]
    for some in (cells, cells[:1]):
        content = dataset_json([*some, None], dataType="datetime", targetDataType="integer")
        assert read(content)["x"].dropna().dt.day.tolist() == [6] * len(some)
    tokyo = pd.Series([pd.Timestamp("2021-03-06", tz="Asia/Tokyo")])
    assert read(parquet(tokyo))["x"].dt.day.tolist() == [6]


def test_a_comma_in_a_dataset_json_decimal_marks_thousands(read):
    table = read(dataset_json(["1,234", "1,234,567.5"], dataType="decimal"))
    assert table["x"].tolist() == [1234, 1_234_567.5]
    with pytest.raises(ValueError, match="'1,234' in column 'x' is not a number"):
        read(dataset_json(["1,234"], dataType="float"))


@pytest.mark.parametrize("arms", [["Placebo", "Active"], ["Active", "Placebo"]])
def test_the_order_of_parquet_categories_is_never_that_of_the_rows(read, arms):
    def levels(content):
        column = read(content)["x"]
        assert column.tolist() == arms
        return column.cat.categories.tolist()

    def from_polars(dtype):
        return written(pl.DataFrame.write_parquet, pl.DataFrame({"x": arms}, {"x": dtype}))

    encoded, chosen = pa.array(arms).dictionary_encode(), ["Placebo", "Active"]
    in_pandas = pa.table({"x": encoded}).to_pandas(types_mapper=pd.ArrowDtype).to_parquet()
    for content in (parquet(encoded), from_polars(pl.Categorical), in_pandas):
        assert levels(content) == ["Active", "Placebo"]
    assert levels(pd.DataFrame({"x": pd.Categorical(arms, chosen)}).to_parquet()) == chosen
    assert levels(from_polars(pl.Enum(chosen))) == chosen


ESCAPED = workbook(a=[["t", "x"], [1, "A_x000D_"], [2, "a_x000D_\nb"], [3, "_x005F_x000D_"]])
STRICT = edited(
    workbook(data=BASE_ROWS),
    {
        f"schemas.openxmlformats.org/{part}/2006/": f"purl.oclc.org/ooxml/{part}/"
        for part in ("spreadsheetml", "officeDocument", "drawingml")
    },
)


def test_escapes_in_xlsx(read):
    assert read(ESCAPED)["x"].tolist() == ["A", "a\r\nb", "_x000D_"]


def test_strict_open_xml(read):
    assert_is_base(read(STRICT))


@upstream
def test_upstream_openpyxl_undoes_escapes():
    assert openpyxl.load_workbook(io.BytesIO(ESCAPED))["a"]["B2"].value == "A\r"


@upstream
def test_upstream_openpyxl_reads_strict_open_xml():
    assert "data" in openpyxl.load_workbook(io.BytesIO(STRICT)).sheetnames


def test_a_number_that_is_no_date_does_not_vanish_in_silence(read):
    content = workbook(a=[["t", "day"], [1, datetime.date(2021, 3, 14)]])
    with pytest.warns(nph.AnalysisWarning, match="no dates: 'B2'"):
        read(edited(content, {">44269<": ">20210314<"}))


def test_the_command_adjusts_for_numbers_stored_as_text(capsys):
    table = pyreadstat.read_sav(str(SAMPLES / "text_score.sav"))[0].query("score != 'NA'")
    table = table.assign(arm=table["arm"] == "Drug", score=table["score"].astype(float))
    expected = CoxPHFitter().fit(table, "t", "e").hazard_ratios_["arm"]
    assert expected == pytest.approx(0.698, abs=5e-4)
    flags = "--time t --event e --group arm --covariates score --dropna --na-values NA"
    flags += " --analyses CoxHR --format json"
    assert main(["analyze", str(SAMPLES / "text_score.sav"), *flags.split()]) == 0
    output = json.loads(capsys.readouterr().out)
    assert output["analyses"][0]["estimate"] == pytest.approx(expected, abs=1e-4)
    assert any("'score' is stored as text" in caution for caution in output["warnings"])
