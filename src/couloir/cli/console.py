"""Printing, and the progress bar."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from couloir.findings import Note
from couloir.study.effort import Progress


def console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def say(*lines: str) -> None:
    for line in lines:
        console().print(line, soft_wrap=True)


def say_notes(notes: Iterable[Note]) -> None:
    say(*(f"{note.level.capitalize()}: {note.text}" for note in notes))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    errors = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with ProgressBar(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:

        def show(task: str, done: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != task:
                for earlier in bar.task_ids:
                    bar.remove_task(earlier)
                bar.add_task(task, total=None if done is None else 1)
            bar.update(bar.task_ids[0], completed=done)

        yield show
