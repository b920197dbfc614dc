"""The example goes from two scans to a volume law and on to a map of risk, by the commands at its top."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.spatial import KDTree


def test_two_scans_become_a_risk_map(command, tmp_path):
    assert command("init . --example survey")[0] == 0
    project = (tmp_path / "project.toml").read_text("utf-8")
    (tmp_path / "project.toml").write_text(project.replace("blocks = 20_000", "blocks = 2_000"), "utf-8")
    steps = [command(line) for line in re.findall(r"^#     couloir (.*)", project, re.MULTILINE)]
    assert [code for code, _ in steps] == [0, 0, 0, 0]

    found, truth = pd.read_csv("change/inventory.csv"), pd.read_csv("synthetic-truth.csv")
    apart, nearest = KDTree(truth[list("xyz")]).query(found[list("xyz")])
    assert apart.max() < 0.25
    assert len(set(nearest)) == len(found)
    threshold = float(re.search(r"--threshold (\S+)", steps[0][1])[1])
    assert set(truth.index[truth["volume_m3"] >= threshold]) <= set(nearest)
    true = truth["volume_m3"].to_numpy()[nearest]
    detectable = true >= json.loads((tmp_path / "change/summary.json").read_text("utf-8"))["smallest"]["volume_m3"]
    whole = (found["whole"] == "yes").to_numpy()
    assert found["volume_m3"].to_numpy()[detectable & whole] == pytest.approx(true[detectable & whole], rel=0.1)
    assert (~whole).sum() <= 3  # under the bushes

    assert f"--threshold {threshold:g} " in project
    for line in re.findall(r"^    ((?:rate|volume) = [^…\n]*)", steps[1][1], re.MULTILINE):
        numbers = [float(each) for each in re.findall(r"\d[\d.]*", line)]
        written = re.search(rf"^{line.split()[0]} = .*", project, re.MULTILINE)[0]
        assert [float(each) for each in re.findall(r"\d[\d.]*", written)][: len(numbers)] == pytest.approx(
            numbers, rel=0.02
        )
    with rasterio.open("results/maps/baseline/cliff/individual_risk.tif") as grid:
        assert np.nanmax(grid.read(1)) > 0

    (tmp_path / "terrain/mine.png").write_bytes(b"")
    assert "not made from these results: mine.png" in command("survey dem before.laz -o terrain --cell 1")[1]
