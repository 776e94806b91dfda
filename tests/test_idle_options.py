"""An option gets a warning if it has no effect on the run, and only then."""

import re

import pytest

FLAT, FITTED = "--curve 4% --vol 20%", "--curve 4% --swaptions 90bp --mean-reversion 0"
SIMULATED = "--engine monte-carlo --paths 200"


@pytest.fixture(autouse=True)
def files(saved):
    saved("id,side,notional,strike,start,maturity,period\na,payer,1,4%,1,3,6M", "own.csv")
    saved("id,product,notional,strike,start,maturity\na,cap,1,4%,1,3\nb,ratchet,1,4%,1,3", "mixed.csv")
    saved("expiry,1Y,5Y\n1Y,90bp,80bp\n5Y,85bp,75bp", "normal.csv")
    saved("time,discount\n1,0.96\n9,0.7", "discounts.csv")
    saved("time,zero\n1,4\n9,4.5", "zeros.csv")


@pytest.mark.parametrize(
    "line",
    [
        f"price 3NC1 {FLAT} --seed 2",
        f"risk 3NC1 {FLAT} --paths 200",
        f"boundary 3NC1 {FLAT} --step 3M",
        f"certify 3NC1 {FLAT} --scheme milstein",
        f"price 3NC1 {FLAT} {SIMULATED} --solver explicit",
        f"price 3NC1 {FITTED} {SIMULATED} --product cap --drift euler",
        f"price 3NC1 {FLAT} --product ratchet --dynamics single-step",
        f"compare 3NC1 {FLAT} --product ratchet --solver explicit",
        f"certify 3NC1 {FLAT} {SIMULATED} --dynamics single-step",
        f"price 3NC1 {FLAT} {SIMULATED} --product european --exercise andersen",
        f"compare 3NC1 {FLAT} --product cap --exercise andersen",
        f"price 3NC1 {FLAT} --cap-period 3M",
        f"price 3NC1 {FLAT} --date 2027-01-15",
        f"price 3NC1 {FLAT} --date-order dmy",
        f"price 3NC1 {FLAT} --encoding cp1251",
        f"price 3NC1 {FLAT} --workers 2",
        f"price own.csv {FLAT} --period 3M",
        f"boundary 3NC1 {FLAT} --workers 2",
        f"compare 3NC1 {FLAT} --paths 200 --engine monte-carlo",
        "price 3NC1 --curve 4% --hull-white 1% --vol-type normal",
        "price 3NC1 --curve 4% --swaptions normal.csv --currency EUR",
        "price 3NC1 --curve 4% --swaptions normal.csv --vol-unit percent",
        "price 3NC1 --vol 20% --curve discounts.csv --curve-unit percent",
        "reproduce --figures pictures",
    ],
)
def test_the_last_option_is_named_and_changes_nothing(line, command):
    start, flag, _ = line.rsplit(maxsplit=2)
    run, without = command(line), command(start)
    assert run.status == 0
    assert any(each.startswith("Warning: ") and f" {flag} " in each for each in run.err.splitlines())
    assert flag not in without.err
    figures = [re.findall(r"\d+\.\d+", each.out.partition("Times (ms)")[0]) for each in (run, without)]
    assert figures[0] == figures[1]


@pytest.mark.parametrize(
    "line",
    [
        f"price 3NC1 {FITTED} {SIMULATED} --drift euler",
        f"price mixed.csv {FLAT} --seed 2",
        f"risk mixed.csv {FLAT} --paths 256",
        f"price mixed.csv {FLAT} --period 3M",
        f"price 3NC1 {FLAT} {SIMULATED} --exercise andersen",
        f"price 3NC1 {FLAT} --product cancellable --exercise-dates 2",
        "price 3NC1 --vol 20% --curve discounts.csv --forward-curve zeros.csv --curve-unit percent",
    ],
)
def test_the_last_option_changes_the_result(line, command):
    run, without = (command(each, "--format", "json") for each in (line, line.rsplit(maxsplit=2)[0]))
    assert run.status == 0
    assert "no effect" not in run.err
    assert run.out != without.out
