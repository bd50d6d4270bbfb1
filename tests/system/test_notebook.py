"""The notebook tutorial runs as written, and finds what its text says."""

import json
import sys

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from program import BUILD, ROOT, environment

FINDINGS = """
import json
print(json.dumps({
    "rings": rings[["birth", "death"]].sort_values("death").to_numpy().tolist(),
    "ring": np.column_stack([z, y, x]).tolist(),
    "firm": firm.to_dict("records"),
    "predicted": predicted.prediction.tolist(),
}))
"""


@pytest.mark.usefixtures("child_python")
def test_the_notebook_finds_the_planted_rings(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(FINDINGS))
    client = NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}})
    # A kernel that the user has installed as python3 may be another interpreter.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec.argv[0] = sys.executable
    client.execute(env=environment(PYTHONPATH=str(BUILD / "python")))
    assert [path.name for path in tmp_path.iterdir()] == ["results"]

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    shown = [output.data for output in outputs if "data" in output]
    assert "Warning" not in printed
    assert "phlin: diagrams: 80 computed" in printed
    assert sum("image/png" in data for data in shown) == 3
    (report,) = (data for data in shown if "<iframe" in data.get("text/html", ""))
    assert report["text/plain"].startswith("verdict: better")

    found = json.loads(outputs[-1].text)
    # A ring's opening and its thickness add up to its radius, but for the steps of the voxels.
    radii = sorted(death - birth for birth, death in found["rings"])
    assert radii == pytest.approx([4, 4, 4, 4, 4, 4, 6, 9], abs=1.3)
    ring = np.array(found["ring"]) - 35.5
    assert np.linalg.norm(ring, axis=1) == pytest.approx(9, abs=2.8)
    assert np.abs(ring.mean(axis=0)).max() < 2
    assert np.abs(ring - np.roll(ring, 1, axis=0)).max() == 1
    first = found["firm"][0]
    assert (first["degree"], first["claim"]) == (1, "lower the predicted strength")
    assert 2 < first["death_low"] < 6 - 2.15 < first["death_high"] < 6
    assert found["predicted"] == pytest.approx([95, 75], abs=3)
