"""The notebooks are stored with clean outputs, and still run."""

from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda p: p.stem
)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def complaints(notebook):
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def test_the_course_has_seven_parts():
    assert sorted(path.name[0] for path in FOLDER.glob("*.ipynb")) == list("1234567")


@each_notebook
def test_stored_from_one_clean_run(path):
    notebook = nbformat.read(path, 4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)) and not complaints(notebook)
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    assert "## Exercises" in notebook.cells[-1].source


@pytest.mark.slow
@each_notebook
def test_runs_without_errors_or_warnings(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=tmp_path)
    assert outputs(notebook)
    assert all("font cache" in each.get("text", "") for each in complaints(notebook))
