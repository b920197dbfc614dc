"""Writing grids beside other work. GDAL compresses without Python's lock."""

import shutil
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from couloir.arrays import Floats
from couloir.files.grid_writing import write_grid
from couloir.files.lattice import Lattice
from couloir.machine import cores

_WAITING_BYTES = 100_000_000


class GridFile(NamedTuple):
    """It is written into each of the `folders`, which lie under maps/."""

    folders: Sequence[Path]
    name: str
    values: Floats
    lattice: Lattice
    unit: str
    colours: dict[int, tuple[int, ...]] | None = None


@contextmanager
def writing_beside(grids: Iterable[GridFile], root: Path, threads: int | None) -> Iterator[None]:
    """Starts on the grids, and waits for them after the block."""
    waiting = deque[tuple[Future[None], int]]()
    with ThreadPoolExecutor(min(threads or cores(), 2)) as pool:
        try:
            for grid in grids:
                waiting.append((pool.submit(_write, grid, root), grid.values.nbytes))
                while waiting and (threads == 1 or sum(size for _, size in waiting) > _WAITING_BYTES):
                    waiting.popleft()[0].result()
            yield
            for written, _ in waiting:
                written.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _write(grid: GridFile, root: Path) -> None:
    first, *others = (root / folder / f"{grid.name}.tif" for folder in grid.folders)
    write_grid(first, grid.values, grid.lattice, grid.unit, grid.colours)
    for path in others:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(first, path)
