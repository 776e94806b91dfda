"""When a study's figure is matched, explained or failed."""

import math

import pytest

import driftgrid as dg
from driftgrid.studies.expected import Expected
from driftgrid.studies.published import Published
from driftgrid.studies.study import BY_CHANCE, UNEXPECTED, UNEXPLAINED, Study, Unknown

RIGHT = Expected(105, 0.1, "A closed form")


def finding(label, *figure, **terms):
    study = Study("mine", "quick", {"printed": Published(100, None, 0.005)})
    study.report(label, *figure, **terms)
    return study.findings[0]


@pytest.mark.parametrize(
    ("figure", "reason", "expected", "status", "note"),
    [
        (("printed", 100.004), None, None, "matched", None),
        (("printed", 100.006), None, None, "failed", UNEXPLAINED),
        (("printed", 105), "Misprint", None, "failed", "Misprint"),
        (("printed", 105.09), "Misprint", RIGHT, "explained", "Misprint"),
        (("printed", 105.11), "Misprint", RIGHT, "failed", UNEXPECTED),
        (("printed", 105.4, 0.1), "Misprint", RIGHT, "explained", "Misprint"),
        (("printed", 105.6, 0.1), "Misprint", RIGHT, "failed", UNEXPECTED),
        (("printed", 100), "Misprint", RIGHT, "failed", UNEXPECTED),
        (("printed", 105), None, RIGHT, "failed", UNEXPLAINED),
        (("printed", 103.5, 1), "Misprint", Expected(100, 0, "A closed form"), "explained", BY_CHANCE),
        (("extra", 105), None, RIGHT, "matched", None),
        (("extra", 104), None, RIGHT, "failed", UNEXPECTED),
        (("extra", 104), None, None, "unchecked", None),
        (("extra", 1), None, Expected(2, 0, "A bound", side="at most"), "matched", None),
        (("extra", 3), None, Expected(2, 0, "A bound", side="at most"), "failed", UNEXPECTED),
        (("extra", 1), None, Expected(2, 0, "A bound", side="at least"), "failed", UNEXPECTED),
    ],
)
def test_the_verdict(figure, reason, expected, status, note):
    found = finding(*figure, if_different=reason, expected=expected)
    assert (found.status, found.note) == (status, note)


@pytest.mark.parametrize(
    ("figure", "reason", "expected", "status", "verdict"),
    [
        (("printed", 101, 1), None, None, "matched", "matched"),
        (("printed", 103, 2), None, None, "matched", "loose"),
        (("printed", 101, 1), None, Expected(101, 0.1, "A closed form"), "matched", "loose"),
        (("printed", 101, 1), None, Expected(101, 0, "A bound", side="at most"), "matched", "matched"),
        (("printed", 103.5, 1), None, Expected(100, 0, "The printed figure"), "explained", "loose"),
        (("extra", 105), None, RIGHT, "matched", "unprinted"),
        (("printed", 105), "Misprint", RIGHT, "explained", "explained"),
        (("printed", 105), Unknown("Perhaps a misprint"), RIGHT, "explained", "unexplained"),
        (("printed", 106), Unknown("Perhaps a misprint"), RIGHT, "failed", "failed"),
    ],
)
def test_the_verdict_tells_apart_what_the_status_joins(figure, reason, expected, status, verdict):
    found = finding(*figure, if_different=reason, expected=expected)
    assert (found.status, found.verdict) == (status, verdict)


def test_the_recorded_tolerance_holds_both_sampling_errors():
    found = finding("extra", 105, 0.3, expected=Expected(105, 0.1, "A long run", standard_error=0.4))
    assert (found.expected, found.tolerance, found.source) == (105, pytest.approx(0.1 + 4 * 0.5), "A long run")


def test_a_tolerance_is_at_most_2_percent_of_the_figure_or_of_what_it_is_a_difference_of():
    assert Expected(-100, 2, "A source").admits(-98, None)
    assert Expected(0.1, 2, "A source", scale=100).admits(2, None)
    for value, scale in ((100, 0), (0.1, 100)):
        with pytest.raises(dg.InputError, match="over 2%"):
            Expected(value, 2.01, "A source", scale=scale)


@pytest.mark.parametrize(
    "terms", [{"source": " "}, {"value": math.nan}, {"tolerance": -1}, {"standard_error": math.inf}, {"side": "below"}]
)
def test_an_expectation_that_could_not_fail_or_be_traced_is_refused(terms):
    with pytest.raises(dg.InputError, match=next(iter(terms))):
        Expected(**{"value": 1, "tolerance": 0, "source": "A source"} | terms)


def test_an_infinite_standard_error_is_refused():
    with pytest.raises(dg.InputError, match="standard error"):
        finding("printed", 200, math.inf)
