"""Files with several tables, and identifiers of 16 digits."""

import json

import pandas as pd
import pyreadstat
import pytest

import lifelines_nph as nph

from .files import as_rda, as_rds, workbook, written
from .test_r_files import as_character, frame, reals

IDS = [2021001001000100 + number for number in range(1, 41)]
FIRST, SECOND = pd.DataFrame({"x": [1.5, 2.5]}), pd.DataFrame({"y": [3.5]})


def dataset_json(**tables):
    groups = {
        name: {
            "name": name,
            "items": [{"name": column, "type": "double"} for column in table],
            "itemData": table.to_numpy().tolist(),
        }
        for name, table in tables.items()
    }
    return json.dumps({"clinicalData": {"itemGroupData": groups}})


def transport(**tables):
    files = [written(pyreadstat.write_xport, one, table_name=name) for name, one in tables.items()]
    return files[0] + b"".join(file[240:] for file in files[1:])  # the library's header, once


@pytest.mark.parametrize("write", [as_rda, dataset_json, transport])
def test_sheet_names_the_table(read, write):
    content = write(ADSL=FIRST, ADTTE=SECOND)
    assert read(content, sheet="ADSL").equals(FIRST)
    assert read(content, sheet="ADTTE").equals(SECOND)
    with pytest.raises(ValueError, match=r"'ADSL', 'ADTTE'\. Set sheet=NAME"):
        read(content)
    with pytest.raises(ValueError, match="sheet='ADAE' is not among the tables 'ADSL'"):
        read(write(ADSL=FIRST), sheet="ADAE")


def test_a_file_of_one_table_has_no_sheet(read):
    with pytest.raises(ValueError, match="sheet= has no effect"):
        read(as_rds(FIRST), sheet="adtte")


def test_long_numbers_that_r_made_text(read):
    column = read(frame(as_character(reals(*IDS, 2e15 + 1, 1e15))))["x"]
    assert column.tolist() == [*map(str, IDS), "2000000000000001", "1e+15"]


@pytest.mark.parametrize(
    "write",
    [
        as_rds,
        lambda table: table.to_csv(index=False),
        lambda table: table.to_parquet(),
        lambda table: dataset_json(ADSL=table),
        lambda table: transport(ADSL=table),
        lambda table: written(pyreadstat.write_sav, table),
        lambda table: written(pyreadstat.write_dta, table),
        lambda table: workbook(data=[list(table), *table.to_numpy().tolist()]),
    ],
)
def test_sixteen_digits_survive_every_format(read, write):
    table = pd.DataFrame({"id": IDS, "x": 1}, dtype=float)
    assert list(map(int, read(write(table))["id"])) == IDS


def test_identifiers_that_were_rounded_before_they_were_saved(read):
    with pytest.warns(nph.AnalysisWarning, match="'pair_id' has 1 different values in 3 long"):
        read("pair_id,x\n" + "2.021E+15,1\n" * 3)
    read("pair_id,x\n" + f"{IDS[0]},1\n" * 3)
