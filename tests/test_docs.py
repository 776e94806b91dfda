"""Run the examples: each page's Python blocks in order, and each `$ driftgrid` line against the output shown."""

import doctest
import re
import shlex

import pytest
from cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "examples").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@each_page
def test_examples_give_what_they_show(page, command, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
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
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
