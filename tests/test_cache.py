"""The compile cache, with kernels that compile in a moment."""

import logging
import os
import shutil
import subprocess
import sys

import pytest
from cases import ROOT

from driftgrid.numerics import compiler
from driftgrid.numerics.jit import cache, cache_folders, loading
from driftgrid.numerics.jit.cache_folders import ABOVE_KERNELS

SCRIPT = """
import logging, sys
from driftgrid.numerics.compiler import kernel

@kernel
def twice(x):
    return x + x

logging.basicConfig(level=logging.INFO)
print([twice(eval(each)) for each in sys.argv[1:]], len(twice.dispatcher.stats.cache_misses))
"""


def twice(x):
    return x + x


@pytest.fixture
def folder(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "driftgrid")
    monkeypatch.setattr(loading, "folders", lambda: cache_folders.Folders((tmp_path,), tmp_path))
    monkeypatch.setattr(cache, "faults", [])
    return tmp_path


def compiles(argument=21):
    """Whether a new process would have to. The answer is right either way."""
    fresh = compiler.kernel(twice).loaded()
    assert repr(fresh(argument)) == repr(2 * argument)
    return bool(fresh.stats.cache_misses)


DAMAGE = {
    "emptied": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:200] + bytes(2000) + content[2200:],
    "one bit": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_compiled_again_and_kept(folder, damage, caplog):
    assert [compiles(), compiles()] == [True, False]
    (entry,) = folder.iterdir()
    entry.write_bytes(DAMAGE[damage](entry.read_bytes()))
    assert [compiles(), compiles()] == [True, False]
    assert f"{folder} was damaged" in caplog.text


def test_sound_code_under_another_name_is_not_run(folder):
    assert [compiles(21), compiles(0.5)] == [True, True]
    first, second = folder.iterdir()
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert [compiles(21), compiles(0.5)] == [True, True]


def test_a_full_disk_costs_only_the_compilation(folder, caplog):
    resource = pytest.importorskip("resource")  # its limit binds the superuser too
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        compiled = compiles()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert compiled
    assert "cannot be kept" in caplog.text
    assert not list(folder.iterdir())


def test_an_entry_that_cannot_be_read_or_replaced_costs_only_the_compilation(folder):
    assert compiles()
    (entry,) = folder.iterdir()
    entry.unlink()
    entry.mkdir()
    assert compiles()
    assert list(folder.iterdir()) == [entry]


def test_places_that_cannot_be_written_are_passed_over(tmp_path, monkeypatch):
    blocked = tmp_path / "file"
    blocked.touch()  # a file in the folder's place stops even the superuser
    monkeypatch.setattr(cache_folders, "_roots", lambda: [blocked, tmp_path / "next"])
    assert cache_folders.folders_for("abc").writable == tmp_path / "next" / "abc"
    monkeypatch.setattr(cache_folders, "_roots", lambda: [blocked])
    monkeypatch.setattr(loading, "folders", lambda: cache_folders.folders_for("abc"))
    assert [compiles(), compiles()] == [True, True]


def test_code_is_read_from_a_place_that_cannot_be_written(tmp_path, monkeypatch):
    image, home = tmp_path / "image", tmp_path / "home"
    monkeypatch.setattr(cache_folders, "_roots", lambda: [image, home])
    monkeypatch.setattr(loading, "folders", lambda: cache_folders.folders_for("abc"))
    assert compiles()
    monkeypatch.setattr(cache_folders, "draft_in", lambda at: at / ("missing/probe" if at.parent == image else "probe"))
    assert [compiles(21), compiles(0.5), compiles(0.5)] == [False, True, False]
    assert [len(list(each.rglob("*.nbc"))) for each in (image, home)] == [1, 1]


def test_processes_that_start_at_once_compile_each_signature_once(saved, tmp_path):
    script, environment = saved(SCRIPT, "tiny.py"), os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def start(*arguments):
        return subprocess.Popen([sys.executable, script, *arguments], env=environment, stdout=subprocess.PIPE)

    misses = [int(each.communicate()[0].split()[-1]) for each in [start("1j", "1"), start("1j", "0.25")]]
    assert sum(misses) == 3 or sys.platform == "win32"
    assert start("1", "0.25", "1j").communicate()[0].strip() == b"[2, 0.5, 2j] 0"


def test_the_first_use_says_that_it_compiles_and_the_second_need_not(saved, tmp_path):
    script = saved(SCRIPT.replace("logging.basicConfig(level=logging.INFO)", ""), "tiny.py")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (subprocess.run([sys.executable, script, "1"], env=environment, capture_output=True) for _ in "12")
    assert first.stderr.startswith(b"Compiling code for this machine")
    assert (second.stdout.strip(), second.stderr) == (b"[2] 0", b"")


def test_the_fingerprint_follows_every_file_below_the_layers_that_hold_no_kernel(tmp_path):
    package = shutil.copytree(ROOT / "driftgrid", tmp_path / "moved", ignore=shutil.ignore_patterns("__pycache__"))
    seen = {cache_folders.fingerprint_of(package)}
    assert seen == {cache_folders.fingerprint_of(ROOT / "driftgrid")}
    files = [each for each in package.rglob("*.py") if each.relative_to(package).parts[0] not in ABOVE_KERNELS]
    assert any("\nSAME_TIME = " in each.read_text("utf-8") for each in files)
    for each in files:
        each.write_bytes(each.read_bytes() + b"#")
        seen.add(cache_folders.fingerprint_of(package))
    assert len(seen) == len(files) + 1


def test_the_layers_outside_the_fingerprint_hold_no_kernel():
    """The layers' contract keeps the others from importing them."""
    package = ROOT / "driftgrid"
    above = [each for each in package.rglob("*.py") if each.relative_to(package).parts[0] in ABOVE_KERNELS]
    assert len(above) > len(ABOVE_KERNELS)
    assert [each for each in above if "numerics.compiler" in each.read_text("utf-8")] == []
