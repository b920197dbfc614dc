"""Whatever happens, the previous results stay whole and nothing of the user's is lost."""

import errno
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from couloir import InputError
from couloir.files.folder import replacing


def write(target, text, inputs=()):
    with replacing(target, inputs) as folder:
        (folder / "summary.json").write_text(text)


@pytest.fixture
def target(tmp_path):
    write(tmp_path / "results", "old")
    return tmp_path / "results"


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_run_leaves_the_previous_results(target, failure):
    with pytest.raises(type(failure)), replacing(target) as folder:
        (folder / "summary.json").write_text("half")
        raise failure
    assert (target / "summary.json").read_text() == "old"
    assert list(target.parent.iterdir()) == [target]


def test_a_killed_run_leaves_the_previous_results(target):
    script = (
        "import os, pathlib, sys\nfrom couloir.files.folder import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])) as folder:\n"
        "    (folder / 'summary.json').write_text('half')\n    os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, target]).returncode == 9
    assert (target / "summary.json").read_text() == "old"
    write(target, "new")
    assert (target / "summary.json").read_text() == "new"


def test_results_that_a_kill_left_aside_come_back(target):
    (target / "mine.txt").write_text("mine")
    target.rename(target.with_name(".results.previous"))
    write(target, "new")
    assert (target / "mine.txt").read_text() == "mine"
    assert list(target.parent.iterdir()) == [target]


def test_the_users_additions_are_kept_and_old_results_are_not(target):
    (target / "drafts").mkdir()
    (target / "drafts" / "letter.docx").write_text("mine")
    with replacing(target) as folder:
        (folder / "report.html").write_text("new")
    assert (target / "drafts" / "letter.docx").read_text() == "mine"
    assert not (target / "summary.json").exists()


def test_a_folder_that_couloir_did_not_write_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, "new")
    assert (tmp_path / "summary.json").read_text() == "mine"


def test_a_folder_that_holds_an_input_is_refused(target):
    with pytest.raises(InputError, match="holds the input"):
        write(target, "new", [target.resolve() / "summary.json"])


def test_a_run_does_not_replace_a_survey(site):
    with replacing(site.folder / "out") as folder:
        (folder / "summary.json").write_text('{"survey": "change"}')
    with pytest.raises(ValueError, match="results of couloir survey change"):
        site.run("[judgement.a]\nreturn_period = 5\nconsequence = 100", output="out")


def test_what_a_gis_keeps_beside_a_file_goes_with_a_result_and_stays_with_the_users(target):
    with replacing(target) as folder:
        for name in ("danger.tif", "results.gpkg"):
            (folder / name).write_text("old")
    mine = {"mine.gpkg", "mine.gpkg-wal", "mine.gpkg-shm", "plan.png", "plan.png.aux.xml", "plan.png.ovr"}
    stale = {"danger.tif.aux.xml", "danger.tif.ovr", "results.gpkg-wal", "results.gpkg-shm", "results.gpkg-journal"}
    for name in mine | stale:
        (target / name).write_text("added")
    write(target, "new")
    assert {path.name for path in target.iterdir()} == mine | {"summary.json", ".couloir.json"}


def test_a_run_that_is_stopped_while_it_deletes_the_old_results_blocks_no_later_one(target, monkeypatch):
    def stopped(folder, **_):
        for manifest in Path(folder).rglob(".couloir.json"):
            if (manifest.parent / "summary.json").exists():
                manifest.unlink()
                raise KeyboardInterrupt
        delete(folder)

    delete = shutil.rmtree
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(shutil, "rmtree", stopped)
        write(target, "new")
    write(target, "newer")
    assert (target / "summary.json").read_text() == "newer"
