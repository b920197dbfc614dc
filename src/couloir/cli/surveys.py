"""What the `survey` commands do and print."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from couloir.cli.console import progress_bar, say, say_notes
from couloir.files.clouds.reading import path_of
from couloir.files.folder import check_job, check_target, is_foreign, replacing
from couloir.files.photographs import photographs_in
from couloir.findings import Findings, listing
from couloir.report.surveys import folders, sentences
from couloir.study.effort import Progress
from couloir.study.surveys import alignment
from couloir.study.surveys.block import measure_block
from couloir.study.surveys.change import find_change
from couloir.study.surveys.dem import make_dem
from couloir.study.surveys.ground import Point
from couloir.study.surveys.intensity import correct
from couloir.study.surveys.photos import from_photographs

Found = TypeVar("Found")


def photos(folder: Path, output: Path, control: Path | None, crs: str | None) -> None:
    inputs = [*(each.path for each in photographs_in(folder)), control]
    found = _job(
        "photos",
        inputs,
        output,
        lambda *tell: from_photographs(folder, control, crs, *tell),
        folders.write_reconstruction,
    )
    say(*sentences.of_reconstruction(found), _where(output))


def scale(cloud: Path, in_cloud: float, measured: float, output: Path) -> None:
    found = _job(
        "scale",
        [cloud],
        output,
        lambda findings, _: alignment.rescale(cloud, in_cloud, measured, findings),
        folders.write_alignment,
    )
    say(*sentences.of_alignment(found), _where(output))


def align(
    cloud: Path, reference: Path | None, control: Path | None, scaled: bool, crs: str | None, output: Path
) -> None:
    found = _job(
        "align",
        [cloud, reference, control],
        output,
        lambda *tell: alignment.align(cloud, reference, control, scaled, crs, *tell),
        folders.write_alignment,
    )
    say(*sentences.of_alignment(found), _where(output))


def change(before: Path, after: Path, viewpoint: Point | None, crs: str | None, output: Path) -> None:
    found = _job(
        "change",
        [before, after],
        output,
        lambda *tell: find_change((before, after), viewpoint, crs, *tell),
        folders.write_change,
    )
    say(*sentences.of_change(found, output / "inventory.csv"), _where(output))


def dem(cloud: Path, cell: float | None, crs: str | None, output: Path) -> None:
    found = _job("dem", [cloud], output, lambda *tell: make_dem(cloud, cell, crs, *tell), folders.write_dem)
    say(*sentences.of_dem(found), _where(output))


def intensity(cloud: Path, scanner: Point, crs: str | None, output: Path) -> None:
    found = _job(
        "intensity", [cloud], output, lambda *tell: correct(cloud, scanner, crs, *tell), folders.write_intensities
    )
    say(*sentences.of_intensities(found), _where(output))


def volume(block: Path, crs: str | None) -> None:
    found = measure_block(block, crs, findings := Findings())
    say_notes(findings.notes)
    say(*sentences.of_block(found))


def _job(
    job: str,
    files: Sequence[Path | None],
    output: Path,
    work: Callable[[Findings, Progress], Found],
    write: Callable[[Path, Found], folders.Figures],
) -> Found:
    inputs, findings = [path_of(file) for file in files if file], Findings()
    check_target(output, inputs)
    check_job(output, job)
    with progress_bar() as progress:
        found = work(findings, progress)
        progress("Writing the results", None)
        with replacing(output, inputs) as folder:
            folders.write_summary(folder, job, write(folder, found), inputs, findings.notes)
    if kept := sorted(path.name for path in output.glob("[!.]*") if path.is_file() and is_foreign(path)):
        findings.warn(f"Kept from before, so not made from these results: {listing(kept)}. Run any fit again.")
    say_notes(findings.notes)
    return found


def _where(output: Path) -> str:
    return f"Results: {output.absolute()}"
