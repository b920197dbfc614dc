"""Paths that a project names, and names that become paths."""

import hashlib
import os
import re
import unicodedata
from itertools import islice
from pathlib import Path

from couloir.findings import InputError, suggestion
from couloir.language import tr

# A URL, a GDAL virtual path, or a driver prefix such as `PG:` or `NETCDF:`. One letter is a Windows drive.
_NOT_LOCAL = re.compile(r"^\s*(/+vsi|[a-z][a-z0-9+_.-]+:|<)", re.IGNORECASE)
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_COMPANIONS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    **dict.fromkeys((".asc", ".txt", ".grd"), (".prj",)),
    **dict.fromkeys((".tif", ".tiff"), (".tfw",)),
}
_confinement: Path | None = None


def confine_to(folder: Path | None) -> None:
    """From now on, this process reads a project's files only inside this folder."""
    global _confinement
    _confinement = folder


def inside(folder: Path, name: str) -> Path:
    """The path, if it stays in the folder once all links are followed."""
    if not (path := Path(os.path.realpath(folder / name))).is_relative_to(folder.resolve()):
        raise InputError(
            tr("{name} lies outside the project's folder, and the workbench stays inside it. Copy it there.", name=name)
        )
    return path


def allowed(folder: Path, name: str) -> Path:
    """Refuses what lies outside the confinement, before anything is learnt of it."""
    if _confinement:
        inside(_confinement, name if folder == _confinement else str(folder / name))
    return folder / name


def local_file(folder: Path, name: str) -> Path:
    """The existing file that `name` means, seen from the project's folder."""
    text = name.replace("\\", "/")
    if _NOT_LOCAL.match(text):
        raise InputError(
            tr(
                "{name}: this is a URL or a GDAL virtual path. A run reads local files and uses no network: save the "
                "data as a file, and name that.",
                name=name,
            )
        )
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(
            tr("{name}: a backslash was read as a control character. Write the path with / instead.", name=repr(name))
        )
    try:
        # macOS stores é as two characters, and other systems keep whichever form they were given.
        for form in (text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)):
            if allowed(folder, form).is_file():
                return (folder / form).resolve()
        path = folder / text
        beside = [entry.name for entry in path.parent.iterdir() if entry.is_file()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(tr("{name}: cannot be read ({strerror}).", name=name, strerror=error.strerror)) from error
    raise InputError(
        tr(
            "{name}: there is no such file in {parent}. {hint}",
            name=name,
            parent=path.parent,
            hint=suggestion(path.name, sorted(beside)),
        )
    )


def first_bytes(path: Path, name: str, count: int = 4096) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(
            tr(
                "{name}: cannot be read ({strerror}). Is it open in another program?",
                name=name,
                strerror=error.strerror,
            )
        ) from error


def companions(path: Path) -> list[Path]:
    """The file, and those beside it that are read with it."""
    found = [path]
    for suffix in _COMPANIONS.get(path.suffix.lower(), ()):
        spellings = (path.with_suffix(each) for each in (suffix, suffix.upper()))
        found += islice((file for file in spellings if allowed(file.parent, file.name).is_file()), 1)
    return found


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(name: str) -> str:
    """A file name for a user's name. It is the name itself where that is harmless on every system."""
    if re.fullmatch(r"\w[\w+ -]{0,79}(?<! )", name) and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    plain = re.sub(r"[^\w+-]+", "_", name).strip("_")[:40]
    return f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
