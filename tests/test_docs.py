"""Run the examples: each page's Python blocks in order, and each `$ driftgrid` line against the output shown."""

import doctest
import inspect
import re
import shlex

import pytest
from cases import ROOT
from typer.main import get_command

import driftgrid as dg
from driftgrid.cli.main import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "examples").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@each_page
def test_examples_give_what_they_show(page, command, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for name, content in re.findall(r"^```csv (\S+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        (tmp_path / name).write_text(content)
    names, checker = {}, doctest.OutputChecker()
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for block in blocks(page, "(?:python|pycon)"):
        if block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False).failed == 0
            names = test.globs
        else:
            exec(block, names)
    for block in blocks(page, "console"):
        for example in block.replace("\\\n", " ").split("$ driftgrid ")[1:]:
            line, _, shown = example.partition("\n")
            run = command("", *shlex.split(line))
            assert run.status == 0, run.err
            assert not shown.strip() or checker.check_output(shown, run.out, flags), run.out


@each_page
def test_links_lead_somewhere(page):
    for name, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if section:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], name


def test_the_api_page_lists_every_public_name_and_each_has_a_docstring():
    table = [line for line in (ROOT / "docs" / "api.md").read_text().splitlines() if line.startswith("|")]
    assert sorted(re.findall(r"`(\w+)`", "".join(table))) == sorted(dg.__all__)
    assert [name for name in dg.__all__ if not inspect.getdoc(getattr(dg, name))] == []


@pytest.mark.parametrize("name", get_command(app).commands)
def test_every_flag_is_in_the_manual(name):
    manual = "".join(page.read_text() for page in PAGES)
    flags = [parameter.opts for parameter in get_command(app).commands[name].params if parameter.opts[0][0] == "-"]
    assert [each for each in flags if not any(re.search(rf"{flag}\b(?!-)", manual) for flag in each)] == []
