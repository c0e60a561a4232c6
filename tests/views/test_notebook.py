"""The example notebook, run by a real kernel."""

from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

EXAMPLE = Path(__file__).parents[2] / "docs" / "example.ipynb"


def test_the_example_is_stored_without_outputs():
    notebook = nbformat.read(EXAMPLE, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_the_example_shows_formulas_tables_and_plots(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(EXAMPLE, as_version=4)
    client = nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    client.create_kernel_manager().ip = "127.0.0.1"
    client.execute(cleanup_kc=True)

    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any(r"\frac" in data.get("text/latex", "") for data in outputs)
    assert any("<table>" in (html := data.get("text/html", "")) and "certified" in html for data in outputs)
    assert sum("image/png" in data for data in outputs) == 4
    assert (tmp_path / "cantilever.html").exists()
