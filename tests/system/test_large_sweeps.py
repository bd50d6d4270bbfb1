"""A report does not grow with the number of blocks."""

import json
import re

import numpy as np

from harness import phlin, read_table
from sample_sets import blobs


def test_the_report_of_components_shows_a_selection_of_many_blocks(tmp_path):
    np.save(tmp_path / "scan.npy", blobs(0, (127, 127)))
    flags = ("--tile", 8, "--stride", 1, "--bins", 3, "--model", "pca", "--components", 2)
    phlin("run", "--samples", tmp_path / "scan.npy", *flags, "-o", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    shown = data["model"]["decomposition"]
    rows = read_table(tmp_path / "components.csv")
    assert (shown["sampleCount"], len(set(shown["ids"]))) == (120 * 120, 5000)
    assert shown["places"][0] == 1 and shown["places"][-1] > len(rows) - 3
    chosen = [rows[place - 1] for place in shown["places"]]
    assert shown["ids"] == [row["id"] for row in chosen]
    scores = [float(row["component_2"]) for row in chosen]
    assert np.allclose(shown["components"][1]["scores"], scores, rtol=1e-3)
    assert len(page) < 2_000_000
