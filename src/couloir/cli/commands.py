"""What the commands do and print."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table

from couloir.examples.catalogue import holds_example, write_example
from couloir.exposure.buildings import PLURAL
from couloir.files.folder import check_target
from couloir.findings import Findings, Note, counted
from couloir.project.loading import load, salvage
from couloir.report.verdict import verdict
from couloir.study.effort import Effort, Progress
from couloir.study.runner import read_inputs, run_study


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _say(*lines: str) -> None:
    for line in lines:
        _console().print(line, soft_wrap=True)


def _say_notes(notes: Iterable[Note]) -> None:
    _say(*(f"{note.level.capitalize()}: {note.text}" for note in notes))


@contextmanager
def _progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with ProgressBar(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:

        def show(task: str, done: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != task:
                for earlier in bar.task_ids:
                    bar.remove_task(earlier)
                bar.add_task(task, total=None if done is None else 1)
            bar.update(bar.task_ids[0], completed=done)

        yield show


def init(folder: Path, example: str | None) -> None:
    write_example(example, folder)
    project = folder / "project.toml"
    _say(f"Wrote {project}.", f'Next: couloir run "{project}"')


def demo(folder: Path) -> None:
    if holds_example("valley", folder):
        _say(f"{folder} already holds the example valley: running it as it is.")
    else:
        write_example("valley", folder)
        _say(f"Wrote the synthetic example valley to {folder}.")
    run(folder / "project.toml", None, None, None)


def check(path: Path) -> None:
    project, problems = salvage(path)
    findings = Findings()
    findings.problem(*problems)
    if project is None:
        findings.stop_on_problems()
        return
    try:
        inputs = read_inputs(project, findings)
    finally:
        _say_notes(findings.notes)
    settings = inputs.settings
    counts = [counted(len(each), kind, PLURAL[kind]) for kind, each in inputs.objects(settings).items()]
    counts += [counted(len(settings.hazard), "hazard"), counted(len(settings.measure), "measure")]
    _say(f"No problems: {', '.join(counts)}.")


def run(path: Path, output: Path | None, seed: int | None, threads: int | None) -> None:
    if salvage(path)[1]:
        check(path)
    project = load(path)
    output = output or project.path.parent / "results"
    check_target(output)
    with _progress() as progress:
        study = run_study(project, Effort(seed, threads, progress))
        progress("Writing the results", None)
        from couloir.report.writing import write_results  # Matplotlib is not worth waiting for if the input is bad

        write_results(study, output, threads)
    _say_notes(study.notes)
    decision = verdict(study)
    table = Table(show_header=False, box=None, padding=(0, 2))
    for style in (None, "bold", "dim"):
        table.add_column(style=style, overflow="fold", no_wrap=style is None)
    for figure in decision.figures:
        table.add_row(figure.label, figure.value, figure.detail)
    _say("", decision.headline, "")
    _console().print(table)
    _say("", *decision.sentences, f"Report: {(output / 'report.html').absolute()}")
