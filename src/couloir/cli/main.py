"""The `couloir` command and its arguments."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from couloir.findings import InputError, counted
from couloir.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file, or its folder.")]


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"couloir {__version__}")
        raise typer.Exit


@app.callback()
def couloir(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Risk assessment of mountain hazards: what is lost a year, who is in danger, and which protection pays."""


@app.command()
def demo(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder.")] = Path("couloir-demo"),
) -> None:
    """Write the synthetic example valley, run it, and say where the report is."""
    from couloir.cli import commands

    commands.demo(output)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="A complete example: chardonne, valley, region or avalanche.")
    ] = None,
) -> None:
    """Write a commented starter project, or a complete example."""
    from couloir.cli import commands

    commands.init(folder, example)


@app.command()
def check(project: ProjectFile) -> None:
    """Read every input and list every problem. Compute no risk, and write nothing."""
    from couloir.cli import commands

    commands.check(project)


@app.command()
def run(
    project: ProjectFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="By default, results beside the project file.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Replaces the project's seed.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, help="By default, all cores.")] = None,
) -> None:
    """Assess the project and its measures, and write the report and the other results."""
    from couloir.cli import commands

    commands.run(project, output, seed, threads)


fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to what was seen in the field.")
app.add_typer(fit, name="fit")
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


def main() -> None:
    """Exit with 0, with 2 for bad input, or with 1 if the machine fails."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console or pipe may lack a user's letters
    try:
        app(prog_name="couloir")
    except InputError as error:
        typer.echo(f"{counted(len(error.problems), 'problem')}:", err=True)
        for problem in error.problems:
            typer.echo(f"\n- {problem}", err=True)
        sys.exit(2)
    except (OSError, MemoryError) as error:
        typer.echo(
            f"Couloir could not finish: {str(error) or 'out of memory'}. Earlier results are unchanged.", err=True
        )
        sys.exit(1)
