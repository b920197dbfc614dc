"""Writing a folder of results."""

import json
from pathlib import Path

from couloir.files.folder import replacing
from couloir.files.writers import write_csv
from couloir.report.basis import basis_tables
from couloir.report.explanations import shown_variants
from couloir.report.gis import write_geopackage
from couloir.report.grid_writer import writing_beside
from couloir.report.grids import maps_of, write_screening_maps
from couloir.report.html import render
from couloir.report.overprint import overprints
from couloir.report.workbook import write_results_workbook
from couloir.study.results import OPTIONAL_TABLES, Study


def write_results(study: Study, output: Path, threads: int | None = None) -> None:
    results, variants, basis = study.results, shown_variants(study), basis_tables(study)
    marks = overprints(study, variants)
    along_roads = ("sections", "routes", "hot_spots") * bool(study.assessments[()].objects.keys() - {"building"})
    filled = (name for name in OPTIONAL_TABLES if len(getattr(results, name)))
    with (
        replacing(output, study.inputs.reader.files.values()) as folder,
        writing_beside(maps_of(study), folder / "maps", threads),
    ):
        summary = json.dumps(results.summary, indent=1, allow_nan=False)
        (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
        for name in ("risk", "objects", "variants", *along_roads, *filled):
            write_csv(folder / "tables" / f"{name}.csv", getattr(results, name))
        write_results_workbook(study, basis, folder / "results.xlsx")
        write_screening_maps(study, folder / "maps")
        write_geopackage(study, marks, folder / "results.gpkg")
        (folder / "report.html").write_text(render(study, variants, marks, basis), encoding="utf-8")
