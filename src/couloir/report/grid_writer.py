"""Writing grids beside other work. GDAL compresses without Python's lock."""

import shutil
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from couloir.arrays import Floats
from couloir.files.digests import digest
from couloir.files.grids import Lattice, write_grid
from couloir.machine import cores

_WAITING_BYTES = 100_000_000


class GridFile(NamedTuple):
    """`path` lies under maps/."""

    path: Path
    values: Floats
    lattice: Lattice
    unit: str
    colours: dict[int, tuple[int, ...]] | None = None


@contextmanager
def writing_beside(maps: Iterable[GridFile], folder: Path, threads: int | None) -> Iterator[None]:
    """Starts on the maps, and waits for them after the block. Of equal ones, only the first is compressed."""
    first: dict[str, Path] = {}
    copies, waiting = list[tuple[Path, Path]](), deque[tuple[Future[None], int]]()
    with ThreadPoolExecutor(min(threads or cores(), 2)) as pool:
        try:
            for each in maps:
                path = folder / each.path
                if (original := first.setdefault(digest(each[1:]), path)) != path:
                    copies.append((original, path))
                    continue
                waiting.append((pool.submit(write_grid, path, *each[1:]), each.values.nbytes))
                while waiting and (threads == 1 or sum(size for _, size in waiting) > _WAITING_BYTES):
                    waiting.popleft()[0].result()
            yield
            for written, _ in waiting:
                written.result()
        finally:
            pool.shutdown(cancel_futures=True)
    for original, path in copies:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, path)
