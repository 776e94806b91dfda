"""Rules of the source that neither the linter nor the layers can state."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import driftgrid as dg
from driftgrid.products.deal import Deal
from driftgrid.products.schedule import Dates

ROOT = Path(dg.__file__).parent
MODULES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}
OF_THE_STANDARD_LIBRARY = {"_asdict", "_exit", "_fields", "_make", "_replace"}
ENGINES = ("grid/", "montecarlo/", "diagnostics/", "calibration/", "risk/", "books/", "pricing.py")


def foreign_members(tree):
    """Underscored names that a module reads or imports, but does not define. A subclass may use its base's."""
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | OF_THE_STANDARD_LIBRARY
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    used = set()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                used.add(node.attr)
            elif isinstance(node.ctx, ast.Store):
                own.add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            used |= {each.name for each in node.names}
    return {name for name in used - own if name.startswith("_") and not name.endswith("__")}


def family(kind):
    return {kind.__name__}.union(*map(family, kind.__subclasses__()))


def deal_classes_asked(tree):
    asked = [node.cls for node in ast.walk(tree) if isinstance(node, ast.MatchClass)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            asked.append(node.args[1])
        elif isinstance(node, ast.Compare):
            asked += node.comparators
    names = {getattr(node, "id", getattr(node, "attr", None)) for each in asked for node in ast.walk(each)}
    return names & (family(Deal) | family(Dates))


def test_no_module_reads_anothers_underscored_members():
    # Numba has no public way to keep compiled code elsewhere.
    found = {name: foreign_members(tree) for name, tree in MODULES.items() if not name.startswith("numerics/jit/")}
    assert {name: members for name, members in found.items() if members} == {}


def test_no_engine_asks_for_a_deals_class():
    found = {name: deal_classes_asked(tree) for name, tree in MODULES.items() if name.startswith(ENGINES)}
    assert {name: classes for name, classes in found.items() if classes} == {}


def test_the_rules_see_a_fault():
    assert foreign_members(ast.parse("from a import _b\nmarket._fit(self._own)")) == {"_b", "_fit"}
    assert deal_classes_asked(ast.parse("isinstance(a, dg.Cap | int) or type(a) is TARN")) == {"Cap", "TARN"}


@pytest.mark.parametrize("module", ["driftgrid", "driftgrid.cli.main"])
def test_starting_loads_no_slow_library(module):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "scipy", "matplotlib", "QuantLib", "driftgrid.studies.catalogue"} & set(loaded)
