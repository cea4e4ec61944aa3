"""Made-up files. Most hold the patients of base.csv."""

import io
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import rdata
from lifelines.statistics import multivariate_logrank_test

SAMPLES = Path(__file__).parent / "samples"
BASE_TEXT = (SAMPLES / "base.csv").read_text()
BASE = pd.read_csv(SAMPLES / "base.csv")
BASE_ROWS = [list(BASE), *BASE.to_numpy().tolist()]


def sample(name):
    return (SAMPLES / name).read_bytes()


def assert_is_base(table):
    """The counts and the p-value come from R's survival."""
    assert (len(table), table["event"].sum()) == (40, 26)
    result = multivariate_logrank_test(table["time"], table["arm"], table["event"])
    assert result.p_value == pytest.approx(0.2450, abs=5e-5)
    assert table[list(BASE)].to_numpy().tolist() == BASE_ROWS[1:]


def workbook(hidden=(), **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for line in hidden:
            sheet.row_dimensions[line].hidden = True
    book.save(content)
    return content.getvalue()


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def written(write, table, **options):
    """The bytes from a writer that takes a table and a path."""
    with tempfile.TemporaryDirectory() as folder:
        write(table, str(Path(folder, "data")), **options)
        return Path(folder, "data").read_bytes()


def as_rds(table, **options):
    return written(lambda table, path: rdata.write_rds(path, table, **options), table)


def as_rda(**objects):
    return written(lambda table, path: rdata.write_rda(path, table, compression=None), objects)
