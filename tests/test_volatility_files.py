"""Volatility files in any layout and unit give the same numbers, or a message that names the cause."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import driftgrid as dg

shared_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def quotes_of(read):
    table = np.column_stack([read.expiries, read.tenors, read.strikes, read.volatilities])
    return np.array(sorted(table.round(12).tolist()))


def ore(*lines):
    return "".join(f"20250616{a}SWAPTION/RATE_NVOL/EUR/{key}{b}{value}\n" for a, key, b, value in lines)


MATRIX = "Expiry (bp),1Y,5Y\n3M,110,100\n2Y,90,80\n"
SMILE = "expiry,tenor,offset (bp),vol (bp)\n1,5,-100,98\n1,5,0,100\n1,5,100,105\n1,10,-100,89\n1,10,0,90\n1,10,100,94\n"
WINGS = "1Y,5Y,98,100,105\n1Y,10Y,89,90,94\n"
DAILY = "3M,{},{}\n2Y,{},{}\n".format(*(f"{quote / 252**0.5:.10f}" for quote in (110, 100, 90, 80)))
POINTS = [("3M/1Y/ATM", 0.011), ("3M/5Y/ATM", 0.01), ("2Y/1Y/ATM", 0.009), ("2Y/5Y/ATM", 0.008)]
TWINS = {
    "daily in the title": (MATRIX, "Normal volatilities (bp per day)\nExpiry,1Y,5Y\n" + DAILY),
    "daily in the corner": (MATRIX, "Vol (bp/day),1Y,5Y\n" + DAILY),
    "months down": (MATRIX, "Normal volatilities (bp)\nExpiry (months),1Y,5Y\n3,110,100\n24,90,80\n"),
    "months across": (MATRIX, "Normal vols in bp, tenors in months\nExpiry,12,60\n3M,110,100\n2Y,90,80\n"),
    "months both ways": (MATRIX, "Vols (basis points)\nExpiry / tenor (months),12,60\n3,110,100\n24,90,80\n"),
    "a unit after the axes": (MATRIX, "Normal vols by expiry and tenor (bp)\n,1,5\n3M,110,100\n2Y,90,80\n"),
    "units across": (MATRIX, "Instrument,Swaption vol\nExpiry,1Y (bp),5Y (bp)\n3M,110,100\n2Y,90,80\n"),
    "ATM vol": (MATRIX, "Expiry,Tenor,ATM vol (bp)\n3M,1Y,110\n,5Y,100\n2Y,1Y,90\n,5Y,80\n"),
    "ATM vol in a cube": (SMILE, "Expiry,Tenor,-100 (bp),ATM vol (bp),+100 (bp)\n" + WINGS),
    "pairs": (MATRIX, "Swaption,Vol (bp)\n3Mx1Y,110\n3M x 5Y,100\n2Y1Y,90\n2Y/5Y,80\n"),
    "ORE by rows": (
        MATRIX,
        ore(*((mark, key, mark, value) for mark, (key, value) in zip(" ,;\t", POINTS, strict=True))),
    ),
    "ORE within rows": (MATRIX, ore(*((" ", key, ", ", value) for key, value in POINTS))),
    "offsets across": (SMILE, "Normal volatilities (bp); strike offsets in bp\nExpiry,Tenor,-100,ATM,+100\n" + WINGS),
    "brackets": (SMILE, "Vols in bp\nExpiry,Tenor,(100),ATM,100\n" + WINGS),
    "two header rows": (SMILE, "Vols in bp\nExpiry,Tenor,Offset\n,,-1%,0,1%\n" + WINGS),
    "a unit after the offsets": (SMILE, "Vols by offset (bp)\nExpiry,Tenor,-100,0,100\n" + WINGS),
    "spreads": (SMILE, "Vol spreads over ATM (bp)\nExpiry,Tenor,-100,ATM,100\n1Y,5Y,-2,100,5\n,10Y,-1,90,4\n"),
    "spreads of strikes": (SMILE, "Vols (bp) at spreads to ATM\nExpiry,Tenor,-100,ATM,100\n" + WINGS),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_file_reads_as_its_clean_twin(saved, name):
    clean, other = (quotes_of(dg.read_swaptions(saved(content))) for content in TWINS[name])
    assert other == pytest.approx(clean)


BY_STRIKE = "Normal volatilities (bp) by strike\nExpiry,{},{}\n1Y,102,100\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("80", "8820"), "row 3, 5Y: the volatility is 8820"),
        (SMILE.replace("105", "10500"), "row 4, volatility: the volatility is 10500"),
        ("Vols (bp)\nExpiry,Tenor,-100,ATM,+100\n" + WINGS.replace("94", "9400"), r"row 4, \+100"),
        (ore((" ", "1Y/1Y/ATM", " ", 0.01), (" ", "1Y/2Y/ATM", " ", 1.01)), "row 2, value"),
        *((BY_STRIKE.format(*pair), "are strikes") for pair in (("1.00", "2.00"), (0.01, 0.02), ("1%", "2%"))),
        ("Normal vols (bp per month)\nExpiry,1Y\n1Y,30\n", "per month"),
        ("Expiry (bp),0.01,0.02\n1Y,102,100\n", "are strikes"),
        ("Expiry (bp),-50,ATM,50\n1Y,102,100,104\n", "are strikes"),
        ("Vols (bp)\nStrike,1Y,5Y\n1,102,100\n2,101,99\n", "rows are strikes"),
        ("Expiry (bp),1Y\n1,100\n6,99\n24,98\n96,97\n", "Are they months"),
        ("Vols (bp)\nExpiry,Tenor,-100,ATM,100\n1Y,5Y,-2,100,5\n", "row 3, -100.*spreads over"),
        ("Vol spreads (bp)\nExpiry,Tenor,-100,100\n1Y,5Y,2,5\n", "no at-the-money"),
        ("Vols (bp)\nExpiry,Tenor,ATM,3%,4%\n" + WINGS, "mixes ATM"),
        ("Vols (bp)\nExpiry,Tenor,-1%,0%,2%\n" + WINGS, "could be strikes, or offsets"),
        ("expiry,tenor,vol (bp)\n1,1,90\n1,2,91\n,5,92\n", "row 4, expiry: the cell is empty"),
        ("expiry,tenor,strike,vol (bp)\n1,1,,90\n1,1,4%,91\n", "row 2, strike: the cell is empty"),
    ],
)
def test_what_cannot_be_right_is_refused(saved, content, message):
    with pytest.raises(dg.InputError, match=message):
        dg.read_swaptions(saved(content))


@pytest.mark.parametrize(
    ("content", "message", "first"),
    [
        ("Expiry (bp),1Y,5Y\n1Y,7.1,6.7\n", "daily quotes", [1, 1, 0, 0.00071]),
        ("Daily volatility report (bp)\nExpiry,1Y\n1Y,95\n", "size of annual", [1, 1, 0, 0.0095]),
        ("expiry,tenor,offset,vol\n1Y,5Y,,110bp\n1Y,5Y,100bp,90bp\n", "row 2, offset.*empty", [1, 5, 0, 0.011]),
        ("Expiry (bp),1Y\n3,100\n6,99\n24,98\n", "Are they months", [3, 1, 0, 0.01]),
        ("Expiry (bp),1.5,2.0,2.5\n1Y,100,99,98\n", "If they are strikes", [1, 1.5, 0, 0.01]),
        (MATRIX.replace("80", "8.0"), "row 3, 5Y.*far below", [0.25, 1, 0, 0.011]),
        (MATRIX + "5Y,,n/a\n", "row 4 has no volatility", [0.25, 1, 0, 0.011]),
        (ore((" ", "1Y/1Y/ATM", " ", 0.01), (" ", "1Y/1Y/Smile/-0.01", " ", 0)), "row 2.*gap", [1, 1, 0, 0.01]),
    ],
)
def test_what_could_be_right_is_kept_with_a_warning(saved, content, message, first):
    with pytest.warns(dg.DriftgridWarning, match=message):
        assert quotes_of(dg.read_swaptions(saved(content)))[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (dg.read_caplets, "expiry,vol (bp)\n1,90\n2,9100\n3,92\n", "row 3, volatility"),
        (dg.read_caplets, "expiry,vol (%)\n1,20\n2,2100\n3,22\n4,22\n", "row 3, volatility"),
        (dg.read_caps, "maturity,period,vol (bp)\n1,6M,90\n2,6M,9100\n3,6M,92\n", "row 3, volatility"),
        (dg.read_caps, "maturity,period,vol (bp)\n1,6M,90\n2.2,6M,91\n", "row 3, maturity: no caplet"),
        (dg.read_caps, "maturity,period,vol (bp)\n1,6M,90\n1.003,6M,91\n", "row 3.*row 2"),
        (dg.read_caps, "maturity,period,vol (bp)\n12,6M,90\n24,6M,91\n120,6M,91\n", "Are they months"),
        (dg.read_caps, "maturity,vol\n" + "".join(f"{i},x\n" for i in range(1201)), "the limit is 1,200"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*far above")
def test_a_bad_cap_or_caplet_is_named(saved, read, content, message):
    with pytest.raises(dg.InputError, match=message):
        read(saved(content))


def test_too_many_points_are_refused_before_any_quote_is_read(saved):
    rows = "".join(f"{1 + i / 16},{1 + i / 16},{1 + i / 16}%,x\n" for i in range(101))
    with pytest.raises(dg.InputError, match="limit is 1,000,000"):
        dg.read_swaptions(saved("expiry,tenor,strike,vol\n" + rows))


def test_ore_rates_may_mix_separators(saved):
    lines = [f"20250616 IR_SWAP/RATE/USD/SOFR/0D/1D/{years}Y 0.0{30 + years}" for years in (1, 2, 5)]
    clean = dg.read_curve(saved("\n".join(lines)), "SOFR").discount([1, 2, 5])
    lines[1] = lines[1].replace(" ", ",")
    assert dg.read_curve(saved("\n".join(lines)), "SOFR").discount([1, 2, 5]) == pytest.approx(clean, rel=1e-14)


UNITS = {"bp": 1e4, "%": 100, "decimal": 1, "bp per day": 1e4 / 252**0.5}
MONTHS = st.lists(st.sampled_from([12, 24, 60, 84, 120, 240, 360]), min_size=2, max_size=4, unique=True)
STYLES = st.fixed_dictionaries(
    {
        "unit": st.sampled_from(list(UNITS)),
        "time": st.sampled_from(["labels", "months", "years"]),
        "separator": st.sampled_from(",;\t|"),
        "comma": st.booleans(),
        "titled": st.booleans(),
        "blanks": st.booleans(),
        "seed": st.integers(0, 1000),
    }
)


def time_text(months, style):
    return {"labels": f"{months}M", "months": str(months), "years": f"{months / 12:g}"}[style["time"]]


def timed(name, style):
    return name if style["time"] == "labels" else f"{name} ({style['time']})"


def quote_text(quote, style):
    return f"{quote * UNITS[style['unit']]:.10f}"


def written(saved, style, title, header, rows):
    lines = ([[title]] if title else []) + [header, *rows]
    text = "\n".join(style["separator"].join(line) for line in lines)
    return saved(re.sub(r"(?<=\d)\.", ",", text) if style["comma"] and style["separator"] != "," else text)


def blanked(rows, style):
    if not style["blanks"]:
        return rows
    return [["" if i and row[0] == rows[i - 1][0] else row[0], *row[1:]] for i, row in enumerate(rows)]


@shared_folder
@given(MONTHS, MONTHS, STYLES)
def test_random_matrices_read_back(saved, expiries, tenors, style):
    quotes = np.random.default_rng(style["seed"]).uniform(0.005, 0.012, (len(expiries), len(tenors)))
    title = f"Normal volatilities ({style['unit']})"
    title += "" if style["time"] == "labels" else f" with expiries and tenors in {style['time']}"
    rows = [
        [time_text(expiry, style), *(quote_text(quote, style) for quote in row)]
        for expiry, row in zip(expiries, quotes, strict=True)
    ]
    path = written(saved, style, title, ["Expiry" * style["titled"], *(time_text(t, style) for t in tenors)], rows)
    points = itertools.product(expiries, tenors)
    expected = sorted([e / 12, t / 12, 0, quote] for (e, t), quote in zip(points, quotes.flat, strict=True))
    assert quotes_of(dg.read_swaptions(path)) == pytest.approx(np.array(expected))


STRIKES = [
    (False, [-0.02, 0, 0.005], ["-200", "ATM", "+50"]),
    (False, [-0.01, 0, 0.01], ["ATM-100bp", "ATM", "ATM+100bp"]),
    (False, [-0.005, 0, 0.01], ["-0.5%", "0%", "+1%"]),
    (True, [0.02, 0.035, 0.05], ["2%", "3.5%", "5%"]),
    (True, [0.02, 0.035, 0.05], ["0.02", "0.035", "0.05"]),
]


@shared_folder
@given(MONTHS, MONTHS, STYLES, st.sampled_from(STRIKES), st.sampled_from([None, "x", " X ", "/"]), st.booleans())
def test_random_cubes_read_back(saved, expiries, tenors, style, smile, joint, across):
    absolute, strikes, labels = smile
    points = list(itertools.product(expiries, tenors))
    quotes = np.random.default_rng(style["seed"]).uniform(0.005, 0.012, (len(points), 3))
    if joint:
        header, keys = ["Swaption"], [[f"{e}M{joint}{t // 12}Y"] for e, t in points]
    else:
        header = [timed("Expiry", style), timed("Tenor", style)]
        keys = [[time_text(each, style) for each in point] for point in points]
    title = f"Normal volatilities ({style['unit']})"
    texts = [[quote_text(quote, style) for quote in row] for row in quotes]
    if across:
        header, rows = header + labels, [key + row for key, row in zip(keys, texts, strict=True)]
    else:
        header += ["Strike (%)" if absolute else "Offset (%)", "Vol" if style["titled"] else title]
        title *= style["titled"]
        rows = [
            [*key, f"{100 * strike:g}", text]
            for key, row in zip(keys, texts, strict=True)
            for strike, text in zip(strikes, row, strict=True)
        ]
    read = dg.read_swaptions(written(saved, style, title, header, blanked(rows, style)))
    nodes = itertools.product(points, strikes)
    expected = sorted([e / 12, t / 12, k, quote] for ((e, t), k), quote in zip(nodes, quotes.flat, strict=True))
    assert read.absolute == absolute
    assert quotes_of(read) == pytest.approx(np.array(expected))


@shared_folder
@given(MONTHS, STYLES, st.sampled_from([None, 365, 360]))
def test_random_caps_and_caplets_read_back(saved, months, style, year):
    quotes = np.random.default_rng(style["seed"]).uniform(0.005, 0.012, len(months))
    title, order = f"Normal vol ({style['unit']})", np.argsort(months)
    header = [timed("Maturity", style), "Vol" if style["titled"] else title]
    rows = [[time_text(each, style), quote_text(quote, style)] for each, quote in zip(months, quotes, strict=True)]
    caplets = dg.read_caplets(written(saved, style, title * style["titled"], header, rows))
    if year:
        header[0] = "Maturity"
        rows = [[f"{(each / 12 * 365.25 + 2) / year:.4f}", row[1]] for each, row in zip(months, rows, strict=True)]
    caps = dg.read_caps(written(saved, style, title * style["titled"], header, rows), period=0.5)
    for read in (caps, caplets):
        assert read.times == pytest.approx(np.array(months)[order] / 12)
        assert read.volatilities == pytest.approx(quotes[order])


def test_the_kind_chooses_among_columns_of_volatilities(saved):
    path = saved("expiry,tenor,black vol,ATM normal vol\n1,5,25%,90bp\n")
    assert dg.read_swaptions(path, kind="normal").volatilities == pytest.approx([0.009])
