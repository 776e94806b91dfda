import json
import os
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

from driftgrid.cli.main import run

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            run([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err, json=lambda: json.loads(out))

    return call


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def real_market():
    """A folder of real EUR and SOFR data, which is no part of the project."""
    folder = Path(os.environ.get("DRIFTGRID_MARKET_DATA", "missing"))
    if not folder.is_dir():
        pytest.skip("DRIFTGRID_MARKET_DATA is not set")
    return folder.resolve()
