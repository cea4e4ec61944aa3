import io
import json
import sys

import pandas as pd
import pytest

from lifelines_nph.cli import main

from ..datasets import FILES


@pytest.mark.parametrize(
    ("name", "form", "encoding"),
    [("IFN-α", "csv", "utf-8"), ("Café", "csv", "cp1252"), ("IFN-α", "json", "ascii")],
)
def test_data_keep_the_users_text_on_any_stream(name, form, encoding, tmp_path, monkeypatch):
    table = pd.read_csv(FILES / "base.csv")
    table["arm"] = [name, "Placebo"] * (len(table) // 2)
    table.to_csv(path := tmp_path / "trial.csv", index=False)
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    flags = "--time time --event event --group arm --control Placebo --analyses logrank --format"
    assert main(["analyze", str(path), *flags.split(), form]) == 0
    text = stream.buffer.getvalue().decode(encoding)
    read = json.loads(text) if form == "json" else pd.read_csv(io.StringIO(text)).iloc[0]
    assert read["treatment"] == name
