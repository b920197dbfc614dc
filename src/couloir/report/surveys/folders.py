"""The files of each job. Every folder has a summary.json, with the figures that the command prints and its notes."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from couloir.files.clouds.cloud import Cloud
from couloir.files.clouds.las import write_laz
from couloir.files.clouds.ply import write_mesh
from couloir.files.crs import crs_name
from couloir.files.grid_writing import write_grid
from couloir.files.paths import sha256
from couloir.files.writers import write_csv
from couloir.findings import Note
from couloir.report.surveys import pictures
from couloir.study.surveys.alignment import Alignment, Fit
from couloir.study.surveys.change import Change
from couloir.study.surveys.dem import Dem
from couloir.study.surveys.intensity import Intensities
from couloir.study.surveys.photos import Reconstruction
from couloir.study.surveys.placing import Placed
from couloir.survey.icp import Spread
from couloir.version import __version__

Figures = dict[str, Any]


def write_summary(folder: Path, job: str, figures: Figures, inputs: Iterable[Path], notes: Iterable[Note]) -> None:
    hashes = [{"file": path.name, "sha256": sha256(path)} for path in inputs]
    summary = {
        "format": 1,
        "couloir": __version__,
        "survey": job,
        **figures,
        "notes": list(map(asdict, notes)),
        "inputs": hashes,
    }
    (folder / "summary.json").write_text(json.dumps(summary, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def write_change(folder: Path, found: Change) -> Figures:
    distances, rows = found.distances, np.arange(len(found.surface))
    colours = (255 * pictures.change_colours(found, rows)).round().astype(np.uint8)
    columns = {"distance_m": distances.change.astype(np.float32), "detection_m": distances.detection.astype(np.float32)}
    columns |= {"state": found.states, "scar": found.scar_ids}
    write_laz(folder / "distances.laz", Cloud("", found.surface.points, found.crs, colours=colours), columns)
    write_csv(folder / "inventory.csv", found.inventory)
    (folder / "change.png").write_bytes(pictures.change_picture(found))
    smallest = found.smallest
    return {
        "crs": crs_name(found.crs),
        "scars": len(found.scars),
        "lost_m3": sum(each.volume for each in found.scars),
        "gains": len(found.gains),
        "gained_m3": sum(each.volume for each in found.gains),
        "compared_m2": found.compared,
        "unknown_m2": found.unknown,
        "stable_spread_m": found.spread,
        "patch_m": found.surface.cell,
        "detection_m": float(np.nanmedian(distances.detection)),
        "smallest": {"width_m": smallest.width, "depth_m": smallest.depth, "volume_m3": smallest.volume},
        "complete_from_m3": smallest.complete_from,
        "icp": _fit(found.fit),
    }


def write_alignment(folder: Path, found: Alignment) -> Figures:
    write_laz(folder / "cloud.laz", found.cloud)
    if found.cloud.triangles is not None:
        write_mesh(folder / "mesh.ply", found.cloud.points, found.cloud.triangles)
    figures = {
        "crs": crs_name(found.cloud.crs),
        "scale": found.transform.scale,
        "matrix": found.transform.matrix.tolist(),
    }
    if found.fit:
        (folder / "distances.png").write_bytes(pictures.fit_picture(found.fit))
        figures["icp"] = _fit(found.fit)
    return figures | _write_residuals(folder, found.placed)


def write_reconstruction(folder: Path, found: Reconstruction) -> Figures:
    write_laz(folder / "cloud.laz", found.cloud)
    write_csv(folder / "cameras.csv", found.cameras)
    (folder / "cloud.png").write_bytes(pictures.photos_picture(found))
    return {
        "crs": crs_name(found.cloud.crs) if found.placed else None,
        "photographs": len(found.cameras),
        "connected": int(found.cameras["x"].notna().sum()),
        "tie_points": found.ties,
        "reprojection_pixels": found.error_pixels,
        "pixel_m": found.pixel if found.placed else None,
        "points": len(found.cloud),
    } | _write_residuals(folder, found.placed)


def write_dem(folder: Path, dem: Dem) -> Figures:
    write_grid(folder / "dem.tif", dem.elevation, dem.lattice, "m")
    (folder / "dem.png").write_bytes(pictures.dem_picture(dem))
    return {
        "crs": crs_name(dem.lattice.crs),
        "cell_m": dem.cell,
        "points": dem.points,
        "no_data_share": dem.empty_share,
    }


def write_intensities(folder: Path, found: Intensities) -> Figures:
    columns = {"corrected_intensity": found.corrected, "range_m": found.ranges, "incidence_deg": found.incidence}
    write_laz(folder / "cloud.laz", found.cloud, {name: each.astype(np.float32) for name, each in columns.items()})
    (folder / "intensity.png").write_bytes(pictures.intensity_picture(found))
    return {"crs": crs_name(found.cloud.crs), "scanner": found.scanner.tolist(), "points": len(found.cloud)}


def _write_residuals(folder: Path, placed: Placed | None) -> Figures:
    if placed is None:
        return {}
    write_csv(folder / "residuals.csv", placed.table)
    found = placed.placement
    errors = {"tilt_error_deg": found.tilt_error_degrees, "scale_error": found.scale_error}
    return {"placement": {"by": placed.by, "points": len(placed.ids), "rms_m": found.rms, **errors}}


def _fit(fit: Fit) -> Figures:
    def figures(spread: Spread | None) -> Figures | None:
        if spread is None:
            return None
        return {
            "overlap_share": spread.share,
            "median_m": spread.median_size,
            "p95_m": spread.p95_size,
            "rms_m": spread.rms,
        }

    motion = {"moved_m": fit.moved, "turned_deg": fit.transform.degrees, "scale": fit.transform.scale}
    return motion | {
        "matrix": fit.transform.matrix.tolist(),
        "before": figures(fit.spreads[0]),
        "after": figures(fit.spreads[1]),
    }
