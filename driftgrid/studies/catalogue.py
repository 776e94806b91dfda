"""Finding and running studies. pietersz-table-8 is `pietersz/table_8.py`, with its figures in `table_8.csv`."""

import ast
import difflib
import re
import runpy
from pathlib import Path

from driftgrid.errors import InputError
from driftgrid.plot import house_style
from driftgrid.studies.published import read_published
from driftgrid.studies.study import Effort, Study

FOLDER = Path(__file__).parent


def scripts() -> dict[str, Path]:
    """By name, with each paper's tables before its figures."""
    found = {
        f"{path.parent.name}-{path.stem.replace('_', '-', 1).replace('_', '.')}": path
        for kind in ("table", "figure")
        for path in FOLDER.glob(f"*/{kind}_*.py")
    }

    def order(name: str) -> tuple[str, bool, list[int], str]:
        return name.split("-")[0], "figure" in name, [int(digits) for digits in re.findall(r"\d+", name)], name

    return {name: found[name] for name in sorted(found, key=order)}


def title_of(script: Path) -> str:
    return (ast.get_docstring(ast.parse(script.read_bytes())) or "").partition("\n")[0]


def draws(script: Path) -> bool:
    """Whether the script asks for a picture, as far as its name or its text shows."""
    return script.stem.startswith("figure_") or re.search(rb"\.(panels|picture)\b", script.read_bytes()) is not None


def find(name: str) -> tuple[str, Path]:
    """The name and script of a study, or of a user's own script."""
    known = scripts()
    if name.lower() in known:
        return name.lower(), known[name.lower()]
    if name.endswith(".py") and Path(name).is_file():
        return Path(name).stem, Path(name)
    nearest = "".join(f" The nearest is {each}." for each in difflib.get_close_matches(name.lower(), known, 1))
    raise InputError(f"{name!r} is neither a study nor a script.{nearest} Run driftgrid reproduce for the list.")


def run_study(name: str, script: Path, effort: Effort) -> Study:
    data = script.with_suffix(".csv")
    study = Study(name, effort, read_published(data) if data.exists() else {})
    run = runpy.run_path(str(script)).get("run")
    if not callable(run):
        raise InputError(f"{script} has no function run(study). Start from a copy of a script in {FOLDER}.")
    if not data.exists() and FOLDER not in script.parents:
        study.note(f"There are no published figures, since {data} does not exist.")
    with house_style():
        run(study)
    return study
