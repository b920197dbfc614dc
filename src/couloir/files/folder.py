"""Replacing a folder of results so that, whatever happens, either the old or the new ones stand whole."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from couloir.findings import InputError, listing
from couloir.language import tr

MANIFEST = ".couloir.json"
_SIDECAR = re.compile(r"(\.aux\.xml|\.ovr|-wal|-shm|-journal)+$")


def check_target(target: Path, inputs: Collection[Path] = ()) -> None:
    """Refuse a place whose content Couloir did not write, or that holds an input."""
    target = target.resolve()
    if not target.exists():
        return
    if not target.is_dir() or (any(target.iterdir()) and _written(target) is None):
        raise InputError(
            tr("{target} exists, and Couloir did not write it. Name a new or empty folder with -o.", target=target)
        )
    if inside := [path.name for path in inputs if path.is_relative_to(target)]:
        raise InputError(
            tr("{target} holds the input {names}. Name another folder with -o.", target=target, names=listing(inside))
        )


def check_job(folder: Path, survey: str | None) -> None:
    """Refuse a folder of Couloir's that holds other results: neither a run nor a terrain may replace an inventory."""
    try:
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8")).get("survey")
    except (OSError, ValueError, AttributeError):
        return
    if earlier != survey:
        command = f"couloir survey {earlier}" if earlier else "couloir run"
        raise InputError(
            tr(
                "{folder} holds the results of {command}, which would be lost. Name another with -o.",
                folder=folder,
                command=command,
            )
        )


@contextmanager
def replacing(target: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Give an empty folder to fill, which then takes the target's place. Files that the user added are kept."""
    target = target.resolve()
    previous = target.with_name(f".{target.name}.previous")
    if _written(previous) is not None:
        # A run was killed between the two renames below, or just after them.
        if target.exists():
            shutil.rmtree(previous)
        else:
            previous.rename(target)
    check_target(target, inputs)
    target.parent.mkdir(parents=True, exist_ok=True)
    prefix = f".{target.name}.new-"
    with tempfile.TemporaryDirectory(prefix=prefix, dir=target.parent, ignore_cleanup_errors=True) as scratch:
        fresh = Path(scratch, "results")
        fresh.mkdir()
        yield fresh
        _list_written(fresh, _files(fresh))
        if _written(target) is None:
            _fill_empty(target, fresh)
            return
        _keep_additions(target, fresh)
        try:
            target.rename(previous)
            fresh.rename(target)
        finally:
            if not target.exists():
                previous.rename(target)
        # Half deleted where it lies, it would stand in the way of every later run.
        with suppress(OSError):
            previous.rename(Path(scratch, "previous"))


def write_whole(path: Path, data: bytes) -> None:
    """The file has either its old content or the new one, whatever happens."""
    with tempfile.TemporaryDirectory(prefix=f".{path.name}.new-", dir=path.parent) as scratch:
        with (fresh := Path(scratch, path.name)).open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, fresh)
        fresh.replace(path)


def is_foreign(file: Path) -> bool:
    """Whether it lies in a folder of results, and Couloir did not write it."""
    written = _written(file.parent)
    return written is not None and file.name not in written and file.exists()


def adopt(file: Path) -> None:
    """Count a file that is made after the run among the results of its folder, if that is a folder of results."""
    if (written := _written(file.parent)) is not None:
        _list_written(file.parent, sorted(written - {MANIFEST} | {file.name}))


def _list_written(folder: Path, files: list[str]) -> None:
    write_whole(folder / MANIFEST, json.dumps({"files": files}, indent=1).encode())


def _fill_empty(target: Path, fresh: Path) -> None:
    if target.exists():
        target.rmdir()
    fresh.rename(target)


def _files(folder: Path) -> list[str]:
    entries = (path for path in folder.rglob("*") if path.is_file() or path.is_symlink())
    return sorted(path.relative_to(folder).as_posix() for path in entries)


def _written(folder: Path) -> set[str] | None:
    try:
        return {MANIFEST, *json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _keep_additions(target: Path, fresh: Path) -> None:
    written = _written(target) or set()
    for name in set(_files(target)) - written:
        if _SIDECAR.sub("", name) in written:
            continue  # a GIS made these for the old results, and they would corrupt the new
        if (fresh / name).exists():
            raise InputError(
                tr("{file} is not Couloir's, and a result would replace it. Move it away.", file=target / name)
            )
        (fresh / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(target / name, fresh / name, follow_symlinks=False)
