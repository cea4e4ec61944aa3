"""R's files. Some are built here byte by byte, since rdata cannot write them."""

import gzip
import io
import struct

import numpy as np
import pandas as pd
import pytest
import rdata

import lifelines_nph as nph
from lifelines_nph.io import r_compact_vectors

from .files import sample

NIL = struct.pack(">i", 254)
NA_REAL = struct.unpack(">d", bytes.fromhex("7ff80000000007a2"))[0]


def head(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def char(text):
    return head(0x40009, len(text)) + text.encode()


def texts(*cells):
    return head(16, len(cells)) + b"".join(map(char, cells))


def integers(*cells):
    return head(13, len(cells), *cells)


def reals(*cells):
    return head(14, len(cells)) + struct.pack(f">{len(cells)}d", *cells)


def having(vector, **attributes):
    pairs = (head(0x402, 1) + char(name.rstrip("_")) + value for name, value in attributes.items())
    return head(vector[3] | 0x300) + vector[4:] + b"".join(pairs) + NIL


def compact(kind, state):
    return head(238, 2, 1) + char(kind) + NIL + state + NIL


def as_character(numbers):
    return compact("deferred_string", head(2) + numbers + integers(0))


def frame(column):
    table = having(head(19, 1) + column, names=texts("x"), class_=texts("data.frame"))
    return b"X\n" + head(2, 0x40300, 0x20300) + table


def times(*seconds, **attributes):
    return frame(having(reals(*seconds), class_=texts("POSIXct", "POSIXt"), **attributes))


def parsed_by_rdata(name):
    content = gzip.decompress(sample(name))
    return rdata.parser.parse_file(io.BytesIO(content), extension=".rds").object.value


def soil_memory(size):
    """Leave huge numbers in the blocks that NumPy will hand out next."""
    return len([np.full(size, 1e308) for _ in range(8)])


def test_missing_dates_are_read_whatever_is_in_memory(read):
    assert read(sample("missing_dates.rds")).shape == (240, 19)
    for classes, more, first in [
        ("Date", {}, pd.Timestamp("1970-01-02 12:00")),
        ("difftime", {"units": texts("days")}, pd.Timedelta(36, "h")),
    ]:
        content = frame(having(reals(1.5, *[NA_REAL] * 99), class_=texts(classes), **more))
        soil_memory(100)
        column = read(content)["x"]
        assert (column[0], column.count()) == (first, 1)


@pytest.mark.xfail(reason="once pandas passes, io/times.py can use pd.to_datetime", strict=False)
def test_upstream_pandas_converts_nan_whatever_is_in_memory():
    seconds = np.array([1.5, *[np.nan] * 99])
    for _ in range(20):
        soil_memory(100)
        pd.to_datetime(seconds, unit="s")


@pytest.mark.xfail(reason="once rdata passes, io/r_compact_vectors.py can use it", strict=False)
@pytest.mark.parametrize("name", ["descending.rds", "text_numbers.rds"])
def test_upstream_rdata_expands_compact_vectors(name):
    columns = parsed_by_rdata(name)
    assert [len(column.value) for column in columns] == [3] * len(columns)
    if name == "text_numbers.rds":
        assert [cell.value for cell in columns[1].value] == [b"1", None, b"100000"]


def test_descending_sequences(read):
    assert [3, 2, 1] in read(sample("descending.rds")).T.to_numpy().tolist()
    for kind in ("compact_intseq", "compact_realseq"):
        assert read(frame(compact(kind, reals(6, 6, -1))))["x"].tolist() == [6, 5, 4, 3, 2, 1]


def test_text_made_by_as_character(read, monkeypatch):
    assert read(sample("text_numbers.rds"))["s"].fillna("gap").tolist() == ["1", "gap", "100000"]
    doubles = frame(as_character(reals(1e5, 123456, 0.1 + 0.2, 1 / 3, 1e-4, NA_REAL, -np.inf)))
    expected = ["1e+05", "123456", "0.3", "0.333333333333333", "1e-04", "gap", "-Inf"]
    assert read(doubles)["x"].fillna("gap").tolist() == expected
    factor = having(integers(2, 1), levels=as_character(integers(7, 10**5)), class_=texts("factor"))
    assert read(frame(factor))["x"].tolist() == ["100000", "7"]
    monkeypatch.setattr(r_compact_vectors, "MOST_TEXTS", 100)
    with pytest.raises(ValueError, match="cells of text; the limit for rds is 100"):
        read(frame(as_character(compact("compact_intseq", reals(200, 1, 1)))))


def test_a_workspace_with_one_table(read):
    assert read(sample("trial.rda")).shape == (240, 7)


def test_times_are_on_the_clock_of_their_zone(read):
    days = read(sample("time_zone.rds"))["randomised"]
    assert days[0] == pd.Timestamp("2021-03-06")
    assert (days == days.dt.normalize()).all()  # in summer and in winter
    late = 1_614_985_200  # 2021-03-05 23:00 in UTC
    assert read(times(late, tzone=texts("Asia/Tokyo")))["x"][0] == pd.Timestamp("2021-03-06 08:00")
    assert read(times(late + 3600))["x"][0] == pd.Timestamp("2021-03-06")
    for zone, problem in [("", "no time zone"), ("Mars/Base", "unknown time zone 'Mars/Base'")]:
        with pytest.warns(nph.AnalysisWarning, match=f"{problem}.*a day off"):
            assert read(times(late, tzone=texts(zone)))["x"][0] == pd.Timestamp("2021-03-05 23:00")


def test_dates_far_away(read):
    content = frame(having(reals(0, 2_932_896), class_=texts("Date")))
    assert str(read(content)["x"][1]) == "9999-12-31 00:00:00"
    assert read(content, na_values="9999-12-31")["x"].isna().tolist() == [False, True]
    with pytest.warns(nph.AnalysisWarning, match="days since 1970, since inf is no possible date"):
        read(frame(having(reals(0, np.inf), class_=texts("Date"))))


def test_integer64_with_a_gap_is_exact(read):
    stored = head(14, 2) + struct.pack(">2q", 2**53 + 1, -(2**63))
    column = read(frame(having(stored, class_=texts("integer64"))))["x"]
    assert column.dropna().tolist() == [2**53 + 1]
