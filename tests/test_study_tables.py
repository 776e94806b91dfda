"""How `reproduce` lays out a study, counts its figures and ends."""

import csv
import io
import re

import pytest

from driftgrid.cli.study_tables import parts_of
from driftgrid.cli.typeset import typeset
from driftgrid.studies import catalogue
from driftgrid.studies.layout import laid_out
from driftgrid.studies.published import read_published
from driftgrid.studies.study import Study

SCRIPT = '''"""Mine."""
from driftgrid.studies.expected import Expected

def run(study):
    closed_form = Expected(value=2.5, tolerance=0.01, source="a closed form")
    study.report("low: price", 1.004)
    study.report("low: delta", 2.5, if_different="A misprint.", expected=closed_form)
    study.report("high: price", 3.0, 0.25)
    study.report("high: delta", {last}, if_different="A misprint.", expected=closed_form)
'''
PRINTED = "label,value\nlow: price,1.00\nlow: delta,5.2\nhigh: price,3.10\nhigh: delta,5.3\n"
WITH_FIGURES = {name: path for name, path in catalogue.scripts().items() if path.with_suffix(".csv").exists()}


@pytest.fixture
def mine(saved):
    saved(PRINTED, "mine.csv")
    return lambda last=2.5: saved(SCRIPT.format(last=last), "mine.py")


def echo_of(name):
    """A study whose figures are the paper's, so that nothing need be priced."""
    study = Study(name, "quick", read_published(WITH_FIGURES[name].with_suffix(".csv")))
    for label, figure in study.published.items():
        study.report(label, figure.value, figure.standard_error)
    return study


@pytest.mark.parametrize("name", WITH_FIGURES)
def test_every_figure_has_one_place_within_120_characters(name):
    study = echo_of(name)
    layouts, others = laid_out(study.findings)
    placed = [each for layout in layouts for column in layout.columns.values() for each in column if each]
    assert sorted(each.label for each in placed + others) == sorted(study.published)
    assert max(map(len, typeset(parts_of(study, "A title"), "table").splitlines())) <= 120


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("pietersz-table-3", "2NC1 29.40 28.85 27.36 26.88"),
        ("pietersz-table-7", "-SD 3.75 3.81 5.11 3.74 3.81 7.17"),
        ("pietersz-table-8", "5% 2.56 8.21 19.46 2.32 12.29 53.85"),
        ("andersen-table-2", "2 500 347.6 339.4 347.7 339.1"),
        ("andersen-table-4", "4NC1 payer lognormal 516.0 301.6 157.7 79.1 39.5"),
        ("hunter-table-1", "24% 30y Exact 1.09077 9.01694 798.912 657870"),
        ("schoenmakers-table-3.9", "0.5 4.425 4.383 3.968 3.400"),
        ("schoenmakers-table-5.1", "2 5.2 114.5 123.4 119.7 127.4"),
    ],
)
def test_rows_are_the_papers(name, row):
    (layout,), _ = laid_out(echo_of(name).findings)
    figures = [float(word) for word in row.split()[-len(layout.columns) :]]
    index = [" ".join(key) for key in layout.rows].index(" ".join(row.split()[: -len(figures)]))
    assert [column[index].published for column in layout.columns.values()] == figures


def test_table_3_fits_a_screen(command):
    lines = command("reproduce pietersz-table-3 --quick").out.splitlines()
    assert len(lines) < 35
    assert max(map(len, lines)) <= 120
    assert sum(bool(re.match(r"\dNC\d ", line)) for line in lines) == 16


def test_ours_stands_beside_the_printed_with_each_note_once(command, mine):
    run = command("reproduce", mine())
    rows = [line.split() for line in run.out.splitlines()]
    assert ["low", "1.00", "1.00", "5.2", "2.5a"] in rows
    assert ["high", "3.10", "3.00", "(0.25)?", "5.3", "2.5a"] in rows
    assert run.out.count("A misprint.") == 1
    assert "[a] A misprint. Expected from: a closed form." in run.out
    assert run.out.endswith("Figures: 1 matched, 1 loosely matched, 2 explained, 0 failed.\n")
    assert run.status == 0


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_a_failed_figure_is_named_and_counted(command, mine, form):
    run = command(f"reproduce --format {form}", mine(2.6))
    assert "high: delta failed: ours is 2.6, the paper's 5.3, and 2.5" in run.out
    assert run.out.endswith("1 matched, 1 loosely matched, 1 explained, 1 failed.\n")
    assert run.status == 1


def test_the_tally_does_not_count_milsteins_ratio_or_unprinted_figures_as_matched(command):
    run = command("reproduce pietersz-figure-1")
    assert "Cause not known. The paper says" in run.out
    assert run.out.endswith("1 matched, 0 explained, 3 unexplained, 0 failed, 3 not in the paper.\n")
    assert run.status == 0


def test_every_figure_is_known_to_draw_though_it_does_so_through_a_helper():
    assert all(catalogue.draws(script) for name, script in catalogue.scripts().items() if "figure" in name)
    assert not catalogue.draws(catalogue.scripts()["pietersz-table-8"])


def test_records_keep_their_fields_and_the_count_stays_out_of_them(command, mine):
    fields = "study label published published_error computed standard_error difference note"
    fields += " expected tolerance source status verdict"
    as_json, as_csv = (command(f"reproduce --format {form}", mine(2.6)) for form in ("json", "csv"))
    assert list(as_json.json()[0]) == fields.split()
    assert [row["status"] for row in csv.DictReader(io.StringIO(as_csv.out))] == [r["status"] for r in as_json.json()]
    assert (as_json.status, as_csv.status) == (1, 1)
    assert "1 failed" in as_json.err


@pytest.mark.parametrize("ending", ["json", "txt", "md"])
def test_a_study_that_raises_costs_the_others_nothing(command, mine, saved, tmp_path, ending):
    broken, last = saved("def run(study):\n    1 / 0\n", "broken.py"), saved(mine().read_text(), "last.py")
    run = command(f"reproduce -o out.{ending}", mine(), broken, last)
    written = (tmp_path / f"out.{ending}").read_text()
    assert written.index("A misprint.") < written.index("ZeroDivisionError") < written.rindex("last")
    assert "broken.py, line 2: ZeroDivisionError" in run.err
    assert run.status == 1
    assert command(f"reproduce -o out.{ending}", broken).status == 2
    assert (tmp_path / f"out.{ending}").read_text() == written


def test_labels_of_no_known_form_and_repeats_are_all_shown(command, saved):
    labels = ["plain", "a: x", "a: x", "a: y", "b: x", "b: y", "c: z"]
    script = saved(f"def run(study):\n    for i, l in enumerate({labels}):\n        study.report(l, 11 + i)\n", "s.py")
    assert sorted(re.findall(r"1\d\.00", command("reproduce", script).out)) == [f"{11 + i}.00" for i in range(7)]
