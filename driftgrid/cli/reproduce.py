"""`driftgrid reproduce`."""

import sys
import traceback
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from driftgrid.cli.options import Format, Output
from driftgrid.cli.outcomes import say
from driftgrid.cli.progress import progress_bars
from driftgrid.cli.report import DATA_FORMATS, Column, checked_format, emit, report
from driftgrid.cli.typeset import Paragraph, Title, typeset
from driftgrid.errors import InputError, collected_warnings
from driftgrid.files.forms.output import check_outputs, write_picture
from driftgrid.numerics.deferred import Deferred

if TYPE_CHECKING:
    from driftgrid.cli import study_tables
    from driftgrid.studies import catalogue
    from driftgrid.studies.study import Effort, Study
else:  # no other command should wait for these
    catalogue, study_tables = Deferred("driftgrid.studies.catalogue"), Deferred("driftgrid.cli.study_tables")

_TALLY = {
    "matched": "matched",
    "loose": "loosely matched",
    "explained": "explained",
    "unexplained": "unexplained",
    "failed": "failed",
    "unprinted": "not in the paper",
    "unchecked": "with nothing to check against",
}


def reproduce(
    names: Annotated[list[str] | None, typer.Argument(help="Studies, or your own copies of their scripts.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Run every study.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Take as many paths as the paper.")] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Take very few paths, to try a script.")] = False,
    figures: Annotated[Path, typer.Option(help="The folder for pictures.", rich_help_panel="Output")] = Path(),
    format: Format = None,
    output: Output = None,
) -> None:
    """Compute the papers' tables and figures. With no name, list them. Exits with 1 if a figure fails its check."""
    form = checked_format(format, output)
    if (full and quick) or (names and every):
        raise InputError(f"{'--all and names' if names and every else '--full and --quick'} were both given. Drop one.")
    if not names and not every:
        for flag, given in (("--full", full), ("--quick", quick), ("--figures", figures != Path())):
            if given:
                say("Warning", f"{flag} has no effect on the list of studies. Name a study, or pass --all.")
        listed = [{"study": name, "title": catalogue.title_of(path)} for name, path in catalogue.scripts().items()]
        report(listed, [Column(key.title(), key, numeric=False) for key in ("study", "title")], form, output)
        say("Scripts", str(catalogue.FOLDER))
        return
    if not figures.is_dir():
        raise InputError(f"--figures is {figures}, which is not a folder. Create it first.")
    effort: Effort = "full" if full else "quick" if quick else "default"
    scripts: dict[str, Path] = {}
    for name, script in map(catalogue.find, names or catalogue.scripts()):
        if not scripts.setdefault(name, script).samefile(script):
            raise InputError(f"{scripts[name]} and {script} are both named {name}. Rename one.")
    pictures = [("--figures", figures / f"{name}.png") for name, script in scripts.items() if catalogue.draws(script)]
    if figures != Path() and not pictures:
        say("Warning", f"--figures has no effect on {', '.join(scripts)}, with no picture to draw. Leave it out.")
    inputs = [file for script in scripts.values() for file in (script, script.with_suffix(".csv"))]
    check_outputs([("-o", output), *pictures], inputs)
    raise typer.Exit(_run(scripts, effort, figures, form, output))


def _run(scripts: dict[str, Path], effort: "Effort", figures: Path, form: str, output: Path | None) -> int:
    """The exit status. A study that stops costs no other its results."""
    texts, finished, stopped = [], 0, 0
    records: list[dict[str, Any]] = []
    for name, script in scripts.items():
        try:
            with collected_warnings() as messages, progress_bars():
                study = catalogue.run_study(name, script, effort)
            for message in messages:
                say("Warning", f"{name}: {message}")
            records += [{"study": name} | asdict(finding) for finding in study.findings]
            finished += 1
        except Exception as error:  # a user's script may raise anything
            reason = _reason(error, script)
            say("Error", reason if reason.startswith(f"{name}: ") else f"{name}: {reason}")
            records.append({"study": name, "error": reason})
            texts += [] if output is None else [typeset([Title(name), Paragraph(f"Stopped: {reason}")], form)]
            stopped += 1
            continue
        stopped += not _saved_picture(study, figures / f"{name}.png")
        if form in DATA_FORMATS:
            for note in study.notes:
                say(name, note)
        elif output is None:
            emit(
                typeset(study_tables.parts_of(study, catalogue.title_of(script)), form)
                + "\n" * (len(scripts) > 1 or form != "table"),
                None,
            )
        else:
            texts.append(typeset(study_tables.parts_of(study, catalogue.title_of(script)), form))
    if not finished:
        return 2
    if form in DATA_FORMATS:
        report(records, (), form, output)
    elif output is not None:
        emit("\n".join(texts), output)
    counts = Counter(record.get("verdict") for record in records)
    print(_summary(counts, stopped), file=sys.stderr if form in DATA_FORMATS else sys.stdout)
    return 1 if counts["failed"] or stopped else 0


def _reason(error: Exception, script: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(script)]
    return f"{script}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"


def _saved_picture(study: "Study", path: Path) -> bool:
    """False if there is one, and it could not be drawn or written."""
    if study.picture is not None:
        try:
            write_picture(path, study.picture)
        except (ValueError, RuntimeError) as error:  # Matplotlib reads a picture's labels only now
            say("Error", f"{study.name}: {error}")
            return False
        study.note(f"Wrote {path}")
    return True


def _summary(counts: Counter[str | None], stopped: int) -> str:
    shown = (verdict for verdict in _TALLY if counts[verdict] or verdict in ("matched", "explained", "failed"))
    text = f"Figures: {', '.join(f'{counts[verdict]:,} {_TALLY[verdict]}' for verdict in shown)}."
    return f"{text} Studies with an error: {stopped}." if stopped else text
