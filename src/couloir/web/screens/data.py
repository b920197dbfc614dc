"""The tab of files: the terrain, the buildings and the roads, with their columns and categories."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from nicegui import ui

from couloir import limits
from couloir.files.text import fold
from couloir.findings import InputError, listing
from couloir.language import tr, trn
from couloir.report.terms import type_label
from couloir.web.editing import Changes
from couloir.web.folder import GRIDS, LAYERS, TABLES, take_uploads
from couloir.web.screens.form import Form, complain
from couloir.web.screens.table import building_table
from couloir.web.screens.words import BUILDING_TYPES, ROAD_TYPES, building_label

_LEFT_OUT = "(left out)"


def drop_zone(form: Form) -> None:
    async def take(event: Any) -> None:
        with TemporaryDirectory(dir=form.bench.folder, prefix=".upload-") as scratch:
            paths = {file.name: Path(scratch, str(number)) for number, file in enumerate(event.files)}
            for file in event.files:
                await file.save(paths[file.name])
            try:
                ui.notify(
                    tr(
                        "Added {files}. Now choose what each is for.",
                        files=listing(take_uploads(form.bench.folder, paths)),
                    )
                )
            except InputError as error:
                complain(error)
        zone.reset()
        form.bench.notice()

    zone = ui.upload(
        label=tr("Drop files here: terrain model, buildings, roads, intensity maps"),
        multiple=True,
        auto_upload=True,
        max_total_size=limits.UPLOAD_BYTES - 1_000_000,
        on_multi_upload=take,
        on_rejected=lambda: complain(InputError(tr("This is too large to upload. Copy it into the project's folder."))),
    )
    zone.props("flat bordered batch color=blue-grey-1 text-color=dark").classes("drop")
    zone.on(
        "click",
        js_handler="(event) => event.target.type !== 'file' && event.currentTarget.querySelector('input')?.click()",
    )
    ui.label(
        tr(
            "GeoTIFF, ASCII grid, GeoPackage, Shapefile (all its files at once), GeoJSON, CSV or Excel. They are "
            "copied into the project's folder."
        )
    ).classes("hint")


def data_tab(form: Form) -> None:
    with form.section(("terrain",), tr("Terrain model")):
        form.choice(("terrain", "dem"), tr("File"), form.files(GRIDS), tr("Needed to simulate and to draw."))
    buildings = {
        "value": tr("Value"),
        "occupants": tr("Occupants"),
        "presence": tr("Share of the time present"),
    }
    roads = {
        "traffic": tr("Vehicles a day"),
        "speed": tr("Speed (km/h)"),
        "value": tr("Value of a metre"),
        "jam_hours": tr("Hours of traffic jam a year"),
        "lanes": tr("Lanes"),
        "closure_cost": tr("Cost of a day's closure"),
    }
    _objects(form, "buildings", tr("Buildings"), TABLES, buildings, BUILDING_TYPES)
    _objects(form, "roads", tr("Roads"), LAYERS, roads, ROAD_TYPES)


def types_in_use(form: Form) -> list[str]:
    """Of the buildings, as far as their file shows."""
    facts, meanings = form.facts(("buildings",)), _meanings(form, "buildings")
    own = [form.get(("buildings", "objects", name, "type")) for name in form.names("buildings", "objects")]
    words = [*facts.words.get(facts.found.get("type", ""), ()), form.get(("buildings", "defaults", "type")), *own]
    types = (meanings.get(fold(word), meanings.get("*", fold(word))) for word in words if isinstance(word, str))
    return sorted(set(types) - {_LEFT_OUT})


def _meanings(form: Form, section: str) -> dict[str, str]:
    given = {fold(word): fold(str(form.get((section, "types", word)))) for word in form.names(section, "types")}
    return (
        {name: name for name in given.values()} | given | {fold(word): _LEFT_OUT for word in _left_out(form, section)}
    )


def _left_out(form: Form, section: str) -> list[str]:
    return list(map(str, given)) if isinstance(given := form.get((section, "leave_out")), list) else []


def _objects(
    form: Form, section: str, title: str, suffixes: tuple[str, ...], numbers: dict[str, str], types: tuple[str, ...]
) -> None:
    facts, given = form.facts((section,)), form.get((section,)) is not None
    caption = trn("{count:,} row", "{count:,} rows", facts.rows) if facts.rows else ""
    with form.section((section,), title, caption, removable=given):
        form.file((section,), tr("File"), suffixes)
        if not facts.columns:
            return
        if section == "buildings":
            ui.button(tr("Edit in a table"), icon="table_chart", on_click=lambda: building_table(form)).props(
                "outline no-caps"
            ).classes("level")
            if facts.has_points or form.get((section, "point_width")) is not None:
                hint = tr("Simulated blocks hit outlines, so points become circles this wide.")
                form.number((section, "point_width"), tr("Width of a building (m)"), hint)
        form.heading(
            tr("Columns"),
            tr("Say which column holds what. The value beside it fills empty cells, or stands for the column."),
        )

        def column(attribute: str, label: str) -> None:
            form.choice((section, "columns", attribute), label, facts.columns, default=facts.found.get(attribute))

        column("id", tr("Id"))
        column(*(("route", tr("Route")) if section == "roads" else ("dwellings", tr("Dwellings"))))
        if section == "buildings" and not str(form.get((section, "file"))).lower().endswith(LAYERS):
            column("x", tr("Easting"))
            column("y", tr("Northing"))
        known = {name: type_label(name) for name in types}
        if section == "buildings":
            known |= {name: building_label(name) for name in types_in_use(form)}
        column("type", tr("Type"))
        form.choice((section, "defaults", "type"), tr("or else"), known, free=True)
        for attribute, label in numbers.items():
            column(attribute, label)
            form.number((section, "defaults", attribute), tr("or else"))
        if words := facts.words.get(facts.found.get("type", "")):
            form.heading(
                tr("Categories"),
                tr("Say which type each of the file's words means. A type of your own needs its vulnerability."),
            )
            meanings = _meanings(form, section)
            for word in words:
                form.choice(
                    (section, "types", word),
                    word,
                    known | {_LEFT_OUT: tr("leave out")},
                    free=True,
                    changes=partial(_meaning, form, section, word),
                    value=meanings.get(fold(word), meanings.get("*", fold(word))),
                )


def _meaning(form: Form, section: str, word: str, meaning: str) -> Changes:
    others = [each for each in _left_out(form, section) if fold(each) != fold(word)]
    spelled = next((each for each in form.names(section, "types") if fold(each) == fold(word)), word)
    if meaning == _LEFT_OUT:
        return {(section, "leave_out"): [*others, word], (section, "types", spelled): None}
    return {(section, "leave_out"): others or None, (section, "types", spelled): meaning}
