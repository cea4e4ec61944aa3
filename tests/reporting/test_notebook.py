"""The results as a real Jupyter kernel shows them."""

import nbformat
from nbclient import NotebookClient

CELLS = [
    "%matplotlib inline\nimport lifelines_nph as nph\nfrom lifelines.datasets import load_rossi\n"
    "trial = load_rossi(), 'week', 'arrest', 'fin'\nnph.MaxComboTest()",
    "nph.MaxComboTest().fit(*trial)",
    "nph.study_table(*trial, times=[26])",
    "nph.RMST(52).fit(*trial).plot_survival();",
    "from lifelines_nph.design import Trial, simulate\n"
    "planned = Trial(100, 0.1, 0.7, accrual_time=6, study_time=18)\n"
    "_ = simulate(planned, nph.MaxComboTest(), 200, progress=True)",
]


def test_a_notebook_shows_tables_a_figure_and_a_widget(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in CELLS])
    NotebookClient(notebook, timeout=120).execute()
    assert not [out for cell in notebook.cells for out in cell.outputs if "data" not in out]
    unfitted, test, table, figure, progress = (cell.outputs[0].data for cell in notebook.cells)
    assert unfitted == {"text/plain": "MaxComboTest()"}
    assert "<table" in test["text/html"]
    assert "Event-free at 26" in table["text/html"]
    assert "image/png" in figure
    assert "application/vnd.jupyter.widget-view+json" in progress
