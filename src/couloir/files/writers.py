"""Tables, workbooks and GeoPackages. Text stays text in all of them."""

import math
import sqlite3
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from couloir.arrays import Geometries, Texts

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CSV_CHUNK_ROWS = 200_000


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_csv_text, table.columns)) + "\n")
        for start in range(0, len(table), _CSV_CHUNK_ROWS):
            chunk = table.iloc[start : start + _CSV_CHUNK_ROWS]
            columns = [_csv_cells(chunk[name]) for name in table.columns]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _csv_cells(column: pd.Series) -> Texts:
    # Each distinct value is formatted once, which is several times faster than DataFrame.to_csv.
    codes, values = pd.factorize(column)
    if column.dtype.kind == "f":
        texts = [f"{value:.12g}" for value in values.tolist()]
    else:
        texts = [_csv_text(value) if isinstance(value, str) else str(value) for value in values.tolist()]
    return np.array([*texts, ""], dtype=object)[codes]


def _csv_text(text: str) -> str:
    if text.startswith(_FORMULA_STARTS):
        text = "'" + text
    return text if text.isalnum() or not set(text) & set(',;"\n\r\t') else '"' + text.replace('"', '""') + '"'


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame], formats: Mapping[str, str]) -> None:
    """One sheet for each table. `formats` holds Excel number formats by column name."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        heading = book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1})
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            for column, name in enumerate(table.columns):
                values = table[name].tolist()
                longest = max([len(name) + 3, *(len(value) for value in values[:500] if isinstance(value, str))])
                style = book.add_format({"num_format": formats.get(name, "General")})
                sheet.set_column(column, column, min(max(longest + 1, 12), 100), style)
                sheet.write_string(0, column, name, heading)
                for row, value in enumerate(values, start=1):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif isinstance(value, bool):
                        sheet.write_boolean(row, column, value)
                    elif value is not None and math.isfinite(value):
                        sheet.write_number(row, column, value)


@dataclass(frozen=True)
class Layer:
    """A table for a GeoPackage, with or without geometry. `style` is QML, which QGIS applies on opening."""

    table: pd.DataFrame
    geometry: Geometries | None = None
    style: str | None = None


def write_layers(path: Path, layers: Mapping[str, Layer], crs: str | None) -> None:
    """Write a GeoPackage."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            for name, layer in layers.items():
                frame = layer.table
                if layer.geometry is not None:
                    frame = geopandas.GeoDataFrame(frame, geometry=layer.geometry, crs=crs)
                # Version 1.2 opens without a warning in the QGIS releases that offices still run.
                pyogrio.write_dataframe(frame, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.2"})
        if styles := {name: layer.style for name, layer in layers.items() if layer.style}:
            _write_styles(path, styles)
    except (DataSourceError, DataLayerError, sqlite3.Error) as error:
        raise OSError(f"{path.name}: {error}") from error


def _write_styles(path: Path, styles: Mapping[str, str]) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, "
            "f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, "
            "styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME)"
        )
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, "
            "styleQML, useAsDefault) VALUES ('', '', ?, 'geom', 'couloir', ?, 1)",
            styles.items(),
        )
