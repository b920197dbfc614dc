"""The data files in a project's folder. New ones are added, and none is ever replaced."""

import filecmp
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from itertools import count, islice
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import shapely

from couloir.files.folder import MANIFEST
from couloir.files.grids import GRID_SUFFIXES
from couloir.files.paths import safe_name
from couloir.files.reader import SHEET_SUFFIXES
from couloir.files.vectors import VECTOR_SUFFIXES
from couloir.files.writers import Layer, write_layers
from couloir.findings import InputError, listing
from couloir.language import tr

GRIDS, LAYERS = tuple(GRID_SUFFIXES), (*VECTOR_SUFFIXES, ".pbf", ".osm")
TABLES, PICTURES = (*LAYERS, *SHEET_SUFFIXES), (".png", ".jpg", ".jpeg")
ACCEPTED = (*GRIDS, *TABLES, *PICTURES, ".dbf", ".shx", ".prj", ".cpg", ".tfw")
_MOST_FILES, _DEPTH = 2_000, 3


def data_files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in islice(_walk(folder, _DEPTH), _MOST_FILES))


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    entries = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".") and not path.is_symlink()]
    yield from (path for path in entries if path.suffix.lower() in ACCEPTED and path.name != "couloir.schema.json")
    for path in entries if depth else ():
        if path.is_dir() and not (path / MANIFEST).exists():
            yield from _walk(path, depth - 1)


def take_uploads(folder: Path, uploads: Mapping[str, Path]) -> list[str]:
    """Move uploads, by the names that they came with, into the folder. The parts of a Shapefile keep one name."""
    by_stem: dict[str, dict[str, Path]] = {}
    for name, path in uploads.items():
        stem, suffix = re.fullmatch(r"(.*?)((?:\.osm|\.asc)?\.[^.]*|)", PureWindowsPath(name).name, re.DOTALL).groups()  # type: ignore[union-attr]
        if Path(f"x{suffix}").suffix.lower() not in ACCEPTED:
            raise InputError(tr("{name}: the workbench takes only {kinds}.", name=name, kinds=listing(ACCEPTED, 30)))
        by_stem.setdefault(safe_name(stem), {})[suffix.lower()] = path
    names = []
    for stem, parts in by_stem.items():
        free = next(
            each for each in _numbered(stem) if all(_fits(folder / f"{each}{end}", parts[end]) for end in parts)
        )
        for suffix, path in parts.items():
            if not (target := folder / f"{free}{suffix}").exists():
                shutil.move(path, target)
            names.append(target.name)
    return names


def save_drawing(folder: Path, name: str, shape: shapely.Geometry, crs: str | None) -> str:
    file = next(each for stem in _numbered(f"drawn-{safe_name(name)}") if _is_free(folder / (each := f"{stem}.gpkg")))
    write_layers(folder / file, {"drawn": Layer(pd.DataFrame({"name": [name]}), np.array([shape]))}, crs)
    return file


def free_name(name: str, taken: Collection[str]) -> str:
    return next(each for each in _numbered(name) if each.casefold() not in map(str.casefold, taken))


def _numbered(stem: str) -> Iterator[str]:
    return (stem if number == 1 else f"{stem}-{number}" for number in count(1))


def _is_free(path: Path) -> bool:
    return not path.exists() and not path.is_symlink()


def _fits(target: Path, upload: Path) -> bool:
    return _is_free(target) or (not target.is_symlink() and filecmp.cmp(target, upload, shallow=False))
