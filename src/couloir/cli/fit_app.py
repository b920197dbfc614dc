"""The arguments of `couloir fit`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file, or its folder.")]


fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to what was seen in the field.")
Plot = Annotated[Path | None, typer.Option("--output", "-o", metavar="PLOT.png", help="By default, beside the data.")]


class VolumeLaw(StrEnum):
    GPD = "gpd"
    POWER = "power"
    CLASSES = "classes"


@fit.command()
def volumes(
    inventory: Annotated[
        Path, typer.Argument(metavar="INVENTORY", help="A table or layer with one row for each event.")
    ],
    years: Annotated[float, typer.Option(metavar="N", help="How long the cliff was watched.")],
    law: VolumeLaw = VolumeLaw.GPD,
    threshold: Annotated[
        float | None, typer.Option(metavar="M3", help="From which volume no event was missed.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Of the volumes in m³; by default volume.")] = None,
    output: Plot = None,
) -> None:
    """Fit the rate and the law of volumes to an inventory."""
    from couloir.cli import fits

    fits.volumes(inventory, years, law.value, threshold, column, output)


@fit.command()
def ground(
    project: ProjectFile,
    stops: Annotated[
        Path, typer.Argument(metavar="STOPS", help="A table or layer of the points where blocks stopped.")
    ],
    hazard: Annotated[str | None, typer.Option(metavar="NAME", help="If the project simulates several.")] = None,
    output: Plot = None,
) -> None:
    """Fit the roughness and the rolling friction to mapped blocks."""
    from couloir.cli import fits

    fits.ground(project, stops, hazard, output)


class SnowUnit(StrEnum):
    CM = "cm"
    M = "m"
    MM = "mm"


@fit.command()
def snow(
    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD",
            help="A table of each day's new snow with its date, or of each winter's largest sum of three days.",
        ),
    ],
    elevation: Annotated[float, typer.Option(metavar="M", min=0, max=9000, help="Of the station.")],
    unit: SnowUnit = SnowUnit.CM,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="By default snowfall or new_snow.")] = None,
    output: Plot = None,
) -> None:
    """Fit the law of the largest snowfall of three days, which gives release depths."""
    from couloir.cli import fits

    fits.snow(record, elevation, unit.value, column, output)


Claims = Annotated[Path, typer.Argument(metavar="CLAIMS", help="A table with the columns building and cost.")]
HazardName = Annotated[str | None, typer.Option(metavar="NAME", help="If the project has several of this model.")]


class SizeUnit(StrEnum):
    MM = "mm"
    CM = "cm"


class HeightUnit(StrEnum):
    CM = "cm"
    M = "m"


class CountLaw(StrEnum):
    GAMMA = "gamma"
    COUNTS = "counts"


@fit.command()
def sinkholes(
    project: ProjectFile,
    claims: Claims,
    first: Annotated[int, typer.Option("--from", metavar="YEAR", help="The first year of the records.")],
    last: Annotated[int, typer.Option("--to", metavar="YEAR", help="The last, at whose prices the values are.")],
    records: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Municipality, from and to, where they cover fewer years.")
    ] = None,
    inflation: Annotated[float, typer.Option(metavar="SHARE", help="A year, such as 0.02.")] = 0.0,
    hazard: HazardName = None,
    output: Plot = None,
) -> None:
    """Fit the rate and the loss ratios of sinkholes to claims, which also need a column year."""
    from couloir.cli import fits

    fits.sinkholes(project, claims, (first, last), records, inflation, hazard, output)


@fit.command()
def hail(
    project: ProjectFile,
    claims: Claims,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Also add up the claims by this.")] = None,
    hazard: HazardName = None,
    output: Plot = None,
) -> None:
    """Fit the share of damaged buildings and their loss ratios to the claims of the project's storm."""
    from couloir.cli import fits

    fits.hail(project, claims, by, hazard, output)


@fit.command()
def storms(
    footprint: Annotated[Path, typer.Argument(metavar="FOOTPRINT", help="A grid of one storm's hail sizes.")],
    unit: Annotated[SizeUnit, typer.Option()],
    smoothing: Annotated[
        float, typer.Option(metavar="KM", min=0.1, max=50, help="The σ with which peaks are found.")
    ] = 1.0,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Of a netCDF file that has several.")] = None,
    output: Plot = None,
) -> None:
    """Fit Gaussian cells to a hail footprint, for the settings of synthetic storms."""
    from couloir.cli import fits

    fits.storms(footprint, unit.value, variable, smoothing, output)


@fit.command()
def landslides(
    project: ProjectFile,
    inventory: Annotated[Path, typer.Argument(metavar="INVENTORY", help="The landslides of the project's storm.")],
    law: CountLaw = CountLaw.GAMMA,
    hazard: HazardName = None,
    output: Plot = None,
) -> None:
    """Fit the number of landslides by lithology and rainfall."""
    from couloir.cli import fits

    fits.landslides(project, inventory, law == CountLaw.GAMMA, hazard, output)


@fit.command()
def deposits(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Buildings with their deposit, damage and value.")],
    unit: Annotated[HeightUnit, typer.Option()],
    output: Plot = None,
) -> None:
    """Fit both laws of the damage that a debris flow does."""
    from couloir.cli import fits

    fits.deposits(table, unit.value, output)
