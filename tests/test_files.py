import os

import numpy as np
import pytest
from cases import GBP

import driftgrid as dg
from driftgrid.files.output import write_whole

CURVE_FORMS = {
    "plain": "time,zero_rate\n0.5,0.03\n1.5,0.0425\n",
    "byte-order mark": "\ufefftime,zero_rate\r\n0.5,0.03\r\n1.5,0.0425\r\n",
    "utf-16": "time\tzero_rate\n0.5\t0.03\n1.5\t0.0425\n".encode("utf-16"),
    "decimal commas": "Time;Zero Rate\n0,5;3%\n1,5;4,25 %\n",
    "title and gaps": "Closing curve\n\nTENOR,ZERO\n\n6Mo,300bp\n18 MO,425bp\n,\n",
    "unit in the heading, unsorted": "Term,Zero rate (%)\n1Y6M,4.25\n6m,3\n",
    "discount factors": f"t,df\n0,1\n0.5,{np.exp(-0.015)}\n1.5,{np.exp(-0.06375)}\n",
    "forwards": f"time,forward\n0,{2 * np.expm1(0.015)}\n0.5,{np.expm1(0.04875)}\n1.5,\n",
}


@pytest.mark.parametrize("form", CURVE_FORMS)
def test_curves_as_people_save_them(saved, form):
    assert dg.read_curve(saved(CURVE_FORMS[form])).discount([0.5, 1.5]) == pytest.approx(np.exp([-0.015, -0.06375]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,zero_rate\n1,3\n", r"row 2, zero_rate: 3 has no unit.*3%"),
        ("time,zero_rate\n1,0.03\n2,nan\n", r"row 3, zero_rate: 'nan' is not a rate"),
        ("time,zero_rate\n1,0.03\n1,0.04\n", r"row 3: .*also in row 2"),
        ("time,zero_rate\n1,0,03\n", r"row 2 has more cells"),
        ("time,price\n1,0.9\n", r"no column named"),
        ("time,df\n1,-0.9\n", r"row 2: the discount_factor is -0.9"),
        ("time,df\n", r"no rows"),
        (bytes(range(256)), r"file.csv"),
    ],
)
def test_a_bad_curve_file_names_its_row(saved, content, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_curve(saved(content))


def test_zero_rates_that_disagree_with_discount_factors_are_flagged(saved):
    with pytest.warns(dg.DriftgridWarning, match="row 3: zero_rate disagrees"):
        dg.read_curve(saved("time,df,zero\n1,0.9512,5%\n10,0.6139,5%\n"))


def test_caplet_volatilities_are_linear_between_expiries():
    volatilities = dg.read_caplets(GBP / "caplets.csv").on(dg.Tenor([1, 1.125, 2]))
    assert volatilities == pytest.approx([0.1240, (0.1240 + 0.1466) / 2])


def test_a_failed_write_leaves_the_earlier_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(dg.InputError, match="No space"):
        write_whole(path, b"later")
    assert [each.read_text() for each in path.parent.iterdir()] == ["earlier"]
