"""What a release offered or stored must go on working. The files beside this one are never changed or removed."""

import json
import shutil
from pathlib import Path

import interface
import pandas as pd
import pytest

import couloir
from couloir.files import paths
from couloir.study.effort import Effort
from couloir.web import tasks

STORED = sorted((Path(__file__).parent / "format-1").iterdir())


def test_all_that_was_offered_still_is_and_nothing_is_offered_by_accident():
    pinned, offered = set(interface.PINNED.read_text(encoding="utf-8").splitlines()), interface.offered()
    assert not pinned - offered, "this breaks users' programs"
    assert not offered - pinned, "if it is to last, run scripts/interface.py"
    assert dir(couloir) == sorted(couloir.__all__)


def leaves(node, key=()):
    if not isinstance(node, dict):
        return {key: node}
    return {path: value for name, child in node.items() for path, value in leaves(child, (*key, name)).items()}


def read(folder):
    tables = {path.name: pd.read_csv(path) for path in (folder / "results/tables").iterdir()}
    return leaves(json.loads((folder / "results/summary.json").read_text(encoding="utf-8"))), tables


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_a_stored_project_opens_with_its_results_and_gives_all_of_them_again(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "project")
    old, old_tables = read(folder)
    try:
        opened = tasks.check(folder / "project.toml", Effort())
    finally:
        paths.confine_to(None)
    assert (opened.problems, opened.current, leaves(opened.summary)) == ((), True, old)

    couloir.run(folder, folder / "results")
    new, new_tables = read(folder)
    assert not old.keys() - new.keys()
    for name, table in old_tables.items():
        assert list(new_tables[name].columns[: len(table.columns)]) == list(table.columns)
    assert new["best_variant",] == old["best_variant",]
    for key in (key for key in old if key[:2] in (("network", "mean"), ("network", "total"))):
        assert new[key] == pytest.approx(old[key], rel=1e-9)
    # Simulations and draws may take other random numbers.
    for key in (key for key in old if key[-2:] == ("risk", "total") and old[key] is not None):
        assert new[key] == pytest.approx(old[key], rel=0.15 if stored.name in ("simulated", "portfolio") else 1e-9)
