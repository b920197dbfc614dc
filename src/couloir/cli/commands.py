"""What the commands do and print."""

import gc
from pathlib import Path

from rich.table import Table

from couloir.api import carry_out
from couloir.cli.console import console, progress_bar, say, say_notes
from couloir.examples.catalogue import holds_example, write_example
from couloir.exposure.buildings import PLURAL
from couloir.findings import Findings, InputError, counted
from couloir.language import speak
from couloir.project.loading import Project, salvage, tongue_in
from couloir.report.pdf import check_pdf, foreign_pdf_warning, write_pdf
from couloir.study.effort import Effort
from couloir.study.runner import read_inputs


def init(folder: Path, example: str | None) -> None:
    write_example(example, folder)
    project = folder / "project.toml"
    step = "run the commands at its top" if example == "survey" else f'couloir run "{project}"'
    say(f"Wrote {project}.", f"Next: {step}")


def demo(folder: Path) -> None:
    if holds_example("valley", folder):
        say(f"{folder} already holds the example valley: running it as it is.")
    else:
        write_example("valley", folder)
        say(f"Wrote the synthetic example valley to {folder}.")
    run(folder / "project.toml")


def check(path: Path) -> None:
    _check(*salvage(path))


def _check(project: Project | None, problems: list[str]) -> None:
    if project is None:
        raise InputError(*problems)
    findings = Findings()
    findings.problem(*problems)
    speak(tongue_in(project))
    try:
        inputs, _ = read_inputs(project, findings)
    finally:
        say_notes(findings.notes)
    settings = inputs.given
    counts = [counted(len(each), kind, PLURAL[kind]) for kind, each in inputs.objects(settings).items()]
    events = (len(settings.judgement), "judgement") if settings.judgement else (len(settings.hazard), "hazard")
    counts += [counted(*events), counted(len(settings.measure), "measure")]
    counts += ["a network"] * bool(settings.network)
    say(f"No problems: {', '.join(counts)}.")


def run(
    path: Path,
    output: Path | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: str | None = None,
    *,
    pdf: bool = False,
) -> None:
    from couloir.report.verdict import verdict  # Matplotlib is slow to import, and the other commands do without

    project, problems = salvage(path)
    if problems:
        _check(project, problems)  # stops, with the problems of the data files as well
    assert project
    speak(tongue_in(project))
    output = output or project.path.parent / "results"
    printed = output / "report.pdf"
    if pdf:
        check_pdf(printed)
    gc.freeze()  # the libraries' objects stay, so the collector need not visit them again and again
    with progress_bar() as progress:
        study = carry_out(project, output, Effort(seed, threads, progress, say), cluster)
    say_notes(study.notes)
    decision = verdict(study)
    table = Table(show_header=False, box=None, padding=(0, 2))
    for style in (None, "bold", "dim"):
        table.add_column(style=style, overflow="fold", no_wrap=style is None)
    for figure in decision.figures:
        table.add_row(figure.label, figure.value, figure.detail)
    say("", decision.headline, "")
    console().print(table)
    say("", *decision.sentences, f"Report: {(output / 'report.html').absolute()}")
    if pdf:
        write_pdf(output / "report.html", printed)
        say(f"PDF: {printed.absolute()}")
    elif warning := foreign_pdf_warning(printed):
        say(warning)
