"""The formats other than text: their values, damage to them, and the limits."""

import datetime
import gzip
import io
import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import lifelines_nph as nph
from lifelines_nph.io import limits

from ..datasets import SHARED, needs_shared
from .files import (
    BASE,
    BASE_ROWS,
    BASE_TEXT,
    as_rda,
    as_rds,
    assert_is_base,
    sample,
    workbook,
    written,
    zipped,
)

JSON = json.loads(sample("trial.json"))


def ndjson(document):
    about = {key: value for key, value in document.items() if key != "rows"}
    return "".join(json.dumps(line) + "\n" for line in [about, *document["rows"]]).encode()


def as_parquet(table, **options):
    pq.write_table(table, content := io.BytesIO(), **options)
    return content.getvalue()


FILES = {
    "sav": sample("trial.sav"),
    "compressed sav": written(pyreadstat.write_sav, BASE, row_compress=True),
    "zsav": written(pyreadstat.write_sav, BASE, compress=True),
    "dta": written(pd.DataFrame.to_stata, BASE, write_index=False, version=118),
    "old dta": written(pd.DataFrame.to_stata, BASE, write_index=False, version=114),
    "xpt 5": written(pyreadstat.write_xport, BASE, file_format_version=5),
    "xpt 8": written(pyreadstat.write_xport, BASE, file_format_version=8),
    "rds": sample("trial.rds"),
    "plain rds": gzip.decompress(sample("trial.rds")),
    "rda": gzip.compress(as_rda(trial=BASE, seed=np.array([1.0]))),
    "json": sample("trial.json"),
    "ndjson": ndjson(JSON),
    "xls": sample("trial.xls"),
    "xlsx": workbook(data=BASE_ROWS),
    "parquet": BASE.to_parquet(),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_patients(read, kind):
    assert_is_base(read(FILES[kind]))


@pytest.mark.parametrize("kind", FILES)
def test_na_values_in_every_format(read, kind):
    table = read(FILES[kind], na_values=["drug", "16"])
    assert table["arm"].isna().equals(BASE["arm"] == "Drug")
    assert table["time"].isna().equals(BASE["time"] == 16)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_cut_short_is_refused(read, kind):
    for share in (0.3, 0.6, 0.8, 0.9):
        with pytest.raises(ValueError, match="cut short"):
            read(FILES[kind][: int(share * len(FILES[kind]))])


@pytest.mark.parametrize("kind", ["text", *FILES])
def test_the_limit_on_cells_holds_in_every_format(read, kind, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 150)
    with pytest.raises(ValueError, match=r"cells.*the limit is 150"):
        read(FILES.get(kind, BASE_TEXT))


LONG = pd.DataFrame({"t": range(200), "note": "x" * 1000})
PACKED = {
    "parquet": LONG.to_parquet(),
    "parquet of differences": as_parquet(
        pa.table(LONG), use_dictionary=False, column_encoding={"note": "DELTA_BYTE_ARRAY"}
    ),
    "parquet of lists": as_parquet(pa.table({"notes": [[note] for note in LONG["note"]]})),
    "rds": as_rds(LONG),
    "zsav": written(pyreadstat.write_sav, LONG, compress=True),
    "dta": written(pd.DataFrame.to_stata, LONG, version=118, convert_strl=["note"]),
    "xlsx": workbook(data=LONG.to_numpy().tolist()),
}


@pytest.mark.parametrize("kind", PACKED)
def test_the_limit_on_bytes_holds_once_unpacked(read, kind, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 100_000)
    with pytest.raises(ValueError, match="once unpacked; the limit is 100,000"):
        read(PACKED[kind])


def test_the_empty_cells_of_ragged_text_count(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 1000)
    with pytest.raises(ValueError, match="10,000 cells"):
        read(",".join(f"c{place}" for place in range(100)) + "\n" + "1,2\n" * 100)


@pytest.mark.parametrize("error", [MemoryError(), OSError("Unable to allocate memory")])
def test_running_out_of_memory_is_not_called_damage(read, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pyreadstat, "read_sav", fail)
    with pytest.raises(MemoryError, match="not enough memory"):
        read(FILES["sav"])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (zipped({"a.csv": BASE_TEXT}), "zip archive"),
        (zipped({"content.xml": ""}), "ods"),
        (zipped({"word/document.xml": ""}), "docx"),
        (gzip.compress(BASE_TEXT.encode()), "gzip"),
        (written(pd.DataFrame.to_feather, BASE), "Feather"),
        (pickle.dumps(BASE), "pickle"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "SQLite"),
        (BASE.to_html(), "HTML"),
        ('<?xml version="1.0"?><a/>'.encode("utf-16"), "XML"),
        (json.dumps(JSON).encode("utf-16"), "JSON in UTF-16"),
        (sample("trial.json").replace(b"Drug", b"Dr\xfcg"), "not valid UTF-8"),
        (BASE.to_json(), "JSON, but not"),
        (BASE.to_json(orient="records"), "JSON, but not"),
        (BASE.to_json(orient="records", lines=True), "JSON, but not"),
        (BASE.to_json(orient="split"), "JSON, but not"),
        (as_rda(adsl=BASE, adtte=BASE), "2 tables: 'adsl', 'adtte'"),
        (as_rda(seed=np.array([1.0])), "RData workspace holds no data frame"),
        (as_rds([1.5]), "not a data frame"),
        (sample("two_members.xpt"), "2 tables: '.*OS', '.*PFS'"),
        (b"".join(FILES["ndjson"].splitlines(True)[:-1]), "39 rows, but states 40"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(read, content, name):
    with pytest.raises(ValueError, match=name):
        read(content)


@pytest.mark.parametrize("kind", ["sav", "old dta", "xpt 5", "xpt 8", "ndjson"])
def test_a_file_whose_end_was_zeroed_is_refused(read, kind):
    with pytest.raises(ValueError, match="damaged"):
        read(FILES[kind][:-160] + bytes(160))


def test_a_transport_file_cut_at_a_whole_record(read):
    with pytest.raises(ValueError, match="ends within row"):
        read(FILES["xpt 5"][:-160])


@needs_shared
@pytest.mark.parametrize(
    ("name", "size"), [("adtte.xpt", 50_001), ("adtte.xpt", 50_000), ("whas500.sas7bdat", 30_000)]
)
def test_real_sas_files_cut_short(read, name, size):
    with pytest.raises(ValueError, match="cut short"):
        read((SHARED / "files" / name).read_bytes()[:size])


def test_a_transport_file_with_a_utf8_label_and_a_date_out_of_range(read):
    content = written(
        pyreadstat.write_xport,
        BASE.assign(start=21_915.0, never=99_999_999.0),
        column_labels={"time": "Čas “přežití”"},
        variable_format={"start": "DATE9.", "never": "DATE9."},
    )
    assert_is_base(table := read(content))
    assert (table["start"][0], table["never"][0]) == (datetime.date(2020, 1, 1), 99_999_999)


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels(read, write):
    table = pd.DataFrame({"arm": [2, 1, 2], "dead": [0, 1, 1], "alive": [0, 1, 1], "t": [5, 99, 7]})
    labels = {
        "arm": {1: "Placebo", 2: "Active"},
        "dead": {0: "Censored", 1: "Dead"},
        "alive": {0: "Dead", 1: "Alive"},
        "t": {99: "Unknown"},
    }
    result = read(written(write, table, variable_value_labels=labels))
    assert result["arm"].cat.categories.tolist() == ["Placebo", "Active"]
    assert result.iloc[1].tolist() == ["Placebo", 1, "Alive", "Unknown"]
    content = written(write, table, variable_value_labels={"t": {99: "Emigrated"}})
    with pytest.warns(nph.AnalysisWarning, match="99 = Emigrated"):
        assert read(content)["t"].tolist() == [5, 99, 7]
    assert read(content, na_values="emigrated")["t"].isna().tolist() == [False, True, False]


def test_values_declared_missing_are_missing(read):
    table = pd.DataFrame({"t": [5.0, 999, 7], "arm": ["A", "X", "B"]})
    spss = written(pyreadstat.write_sav, table, missing_ranges={"t": [999], "arm": ["X"]})
    assert read(spss).isna().sum().tolist() == [1, 1]
    stata = written(
        pyreadstat.write_dta, table.assign(t=[5.0, "a", 7.0]), missing_user_values={"t": ["a"]}
    )
    np.testing.assert_array_equal(read(stata)["t"], [5, np.nan, 7])


def test_r_factors_keep_their_order_and_na_is_missing(read):
    arm = pd.Categorical(["Active", "Placebo", None], ["Placebo", "Active"])
    table = pd.DataFrame({"arm": arm, "n": pd.array([1, None, 3], "Int32")})
    result = read(as_rds(table, compression="xz"))
    pd.testing.assert_frame_equal(result, table.assign(n=[1, np.nan, 3]))


def test_dataset_json_decimals_and_dates(read):
    columns = [
        {"name": "AVAL", "dataType": "decimal", "targetDataType": "decimal"},
        {"name": "ADT", "dataType": "date", "targetDataType": "integer"},
        {"name": "SITE", "dataType": "string"},
    ]
    rows = [["0.30000000000000004", "2020-01-31", "01"], [None, "", "1"]]
    table = read(json.dumps({"records": 2, "columns": columns, "rows": rows}))
    assert table.iloc[0].tolist() == [0.1 + 0.2, pd.Timestamp(2020, 1, 31), "01"]
    assert table.iloc[1].isna().tolist() == [True, True, False]
    with pytest.raises(ValueError, match="row 1, '1,5' in column 'AVAL'"):
        read(json.dumps({"columns": columns, "rows": [["1,5", "", ""]]}))


def test_dataset_json_version_1_0(read):
    items = [{"name": column["name"], "type": column["dataType"]} for column in JSON["columns"]]
    group = {"records": 40, "items": items, "itemData": JSON["rows"]}
    assert_is_base(read(json.dumps({"clinicalData": {"itemGroupData": {"IG.T": group}}})))


def test_xls_errors_booleans_dates_and_hidden_rows(read):
    with pytest.warns(nph.AnalysisWarning, match="hidden or filtered rows: 4"):
        table = read(FILES["xls"], sheet="odd")
    np.testing.assert_array_equal(table["time"], [1.5, np.nan, 3.5])
    assert table.iloc[1, 1:].tolist() == [False, pd.Timestamp(2020, 1, 2)]


def test_a_parquet_index_may_repeat_a_column(read):
    pd.testing.assert_frame_equal(read(BASE.set_index("id", drop=False).to_parquet()), BASE)
    pd.testing.assert_frame_equal(read(BASE.set_index("id").to_parquet()), BASE)


def test_an_ordered_parquet_dictionary_keeps_its_order(read):
    arm = pa.DictionaryArray.from_arrays([1, 0, 1], ["Placebo", "Active"], ordered=True)
    table = pa.table({"arm": arm})
    for content in (as_parquet(table), table.to_pandas(types_mapper=pd.ArrowDtype).to_parquet()):
        assert read(content)["arm"].cat.categories.tolist() == ["Placebo", "Active"]
