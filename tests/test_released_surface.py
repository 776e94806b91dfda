"""A program that was written against a release finds all that it names. Only additions are allowed."""

import json
from pathlib import Path

import pytest
import surface_f41ca64
from public_surface import printed, surface

RELEASED = json.loads((Path(__file__).parent / "data" / "released_surface.json").read_text())
F41CA64 = json.loads((Path(__file__).parent / "data" / "surface_f41ca64.json").read_text())
NO_BREAKS = {
    # Its first argument was of an internal class, so no program could call it.
    "/GridResult",
    "/exports/GridResult",
    # These are None until the command knows whether they were typed. A test below holds their values.
    *(
        f"/{command}/{flag}/default"
        for command in ("price", "certify", "risk", "boundary")
        for flag in ("--engine", "--mean-reversion")
    ),
}


def breaks(old, new, place="", excused=()):
    if place in excused:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name, each in old.items():
            yield from (
                breaks(each, new[name], f"{place}/{name}", excused) if name in new else [f"{place}/{name} is gone"]
            )
    elif isinstance(old, list) and isinstance(new, list):
        yield from (f"{place}: {each}" for each in parameter_breaks(old, new))
    elif old != new:
        yield f"{place} was {old}, and is {new}"


def parameter_breaks(old, new):
    """Each is [name, kind, default]. Those with underscores are not public."""
    for position, parameter in enumerate(old):
        among = new[position : position + 1] if parameter[1].startswith("POSITIONAL") else new
        now_optional = parameter[2] is None and parameter[:2] in [each[:2] for each in among]
        if parameter not in among and not now_optional and not parameter[0].startswith("_"):
            yield f"{parameter} has changed or moved"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR") and name[0] != "_" and name not in [each[0] for each in old]:
            yield f"{name} is new, and has no default"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("part", RELEASED)
def test_the_released_surface_is_kept(part, today):
    assert list(breaks(RELEASED[part], today[part], excused=NO_BREAKS)) == []


def test_the_surface_of_f41ca64_is_kept():
    """All of GridResult's arguments were private there."""
    assert list(breaks(F41CA64, surface_f41ca64.surface(), excused={"/exports/GridResult"})) == []


@pytest.mark.parametrize("flag", ["--engine", "--mean-reversion"])
def test_leaving_a_flag_out_is_typing_its_released_default(flag):
    line = "price 3NC1 --curve 4% --swaptions 90bp --format json"
    assert json.loads(printed(line)) == json.loads(
        printed(f"{line} {flag} {RELEASED['flags']['price'][flag]['default']}")
    )


A, B = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ({"f": [A, B, ["c", "KEYWORD_ONLY", "2"]], "g": []}, False),
        ({}, True),
        ({"f": "float"}, True),
        ({"f": [B, A]}, True),
        ({"f": [A, ["b", "KEYWORD_ONLY", "1"]]}, True),
        ({"f": [A, ["b", "POSITIONAL_OR_KEYWORD", "2"]]}, True),
        ({"f": [A, B, ["c", "KEYWORD_ONLY", None]]}, True),
    ],
)
def test_only_additions_pass(new, broken):
    assert any(breaks({"f": [A, B]}, new)) == broken
