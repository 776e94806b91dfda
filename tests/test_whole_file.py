"""Every column, row and sheet of a book is read, is harmless, or is named."""

import datetime
import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import driftgrid as dg
from driftgrid.errors import collected_warnings

MARKET = dg.Market(dg.Curve.flat(0.04).as_of("2027-01-15"), dg.HullWhite(0.01), mean_reversion=0.03)
FLAGS = "--date 2027-01-15 --curve 4% --hull-white 1% --mean-reversion 3% --format json"
SWAPTION = "id,side,notional,strike,start,maturity", "A,payer,10mm,4%,2028-01-17,2032-01-17"
BULLET = "id,coupon,maturity", "A,5.5%,2036-06-15"
CALLABLE = "id,coupon,maturity,first call,price\nA,5.5%,2036-06-15,2028-06-15,99.5"
SCHEDULE = "id,coupon,maturity,calls,call type\nA,7.5%,2033-09-15,2028-09-15:103.75 2029-09-15:100,american"


@pytest.fixture
def priced(saved):
    return lambda text, **more: dg.price_book(saved(text), MARKET, details=True, **more)


def with_column(book, heading, cell):
    return f"{book[0]},{heading}\n{book[1]},{cell}"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "CUSIP,CPN,MATURITY,NXT_CALL_DT,NXT_CALL_PX,PX_LAST\nA,5.5,2036-06-15,2028-06-15,100,99.5",
        "CUSIP,Cpn Rate,Cpn Freq,Date Matures,Date Next Call,Clean Price\nA,0.055,2,2036-06-15,2028-06-15,99.5",
        "ID_ISIN,CPN,MATURITY,NXT_CALL_DT,PX_BID,PX_ASK,CALLABLE\nA,5.5,2036-06-15,2028-06-15,99,100,Y",
        "ISIN,Product,Coupon,Maturity,First Call,Price\nA,Corporate Bond,5.5,2036-06-15,2028-06-15,99-160",
        "RIC,Name,TR.FiCouponRate,TR.FiMaturityDate,TR.FiNextCallDate,Mid\nx,A,5.5,2036-06-15,2028-06-15,99 16/32",
        'Cusip,Coupon,Maturity,Next Call Date,Bid,Ask\n="A","5.500","06/15/2036","06/15/2028","99.25","99.75"',
        "id,coupon,maturity,first call,call price,price,denomination\nA,5.5%,2036-06-15,2028-06-15,25,24.875,25",
    ],
)
def test_a_vendors_list_prices_as_its_clean_twin(priced, text):
    assert priced(text) == priced(CALLABLE)


@pytest.mark.parametrize("heading", ["Buy/Sell", "B/S", "Long/Short", "BuySell"])
@pytest.mark.parametrize("cell", ["Sell", "S", "sold"])
def test_a_sold_swaption_is_short(priced, heading, cell):
    assert priced(with_column(SWAPTION, heading, cell))[0]["value"] == -priced("\n".join(SWAPTION))[0]["value"]


@pytest.mark.parametrize(
    ("book", "heading", "cell"),
    [
        (SWAPTION, "Action", "Sell"),
        (SWAPTION, "Our direction", "Receive"),
        (SWAPTION, "Payout", "cash par yield"),
        (SWAPTION, "Terms", "Cash (IRR)"),
        (SWAPTION, "Option Style", "European"),
        (SWAPTION, "Instrument", "Swap"),
        (SWAPTION, "First Call Date", "2030-01-17"),
        (SWAPTION, "Amortizing", "Y"),
        (SWAPTION, "Units", "thousands"),
        (SWAPTION, "notice_dayz", "30"),
        (BULLET, "Callable", "Yes"),
        (BULLET, "Par Call Dt", "2030-06-15"),
        (BULLET, "MTY_TYP", "CALLABLE"),
        (BULLET, "CPN_TYP", "FLOATING"),
        (BULLET, "Evaluated Px", "97.5"),
        (BULLET, "Sinking Fund", "Y"),
        (BULLET, "Security Type", "Convertible"),
    ],
)
def test_a_column_that_changes_the_trade_stops_it_until_it_is_ignored(priced, book, heading, cell):
    text = with_column(book, heading, cell)
    with collected_warnings():
        (record,) = priced(text)
    assert heading.lower() in record["error"].lower()
    assert priced(text, columns={heading: None}) == priced("\n".join(book))


@pytest.mark.parametrize(
    ("book", "heading", "cell"),
    [
        *((SWAPTION, heading, "X") for heading in ("Counterparty", "Book", "Trader", "Notes", "Netting Set")),
        (SWAPTION, "Trade Date", "2026-03-02"),
        (SWAPTION, "Status", "Live"),
        (SWAPTION, "Option Style", "Bermudan"),
        (SWAPTION, "Action", "Buy"),
        (SWAPTION, "Settlement", "Physical"),
        (SWAPTION, "MTM", "194000"),
        (BULLET, "Callable", "N"),
        (BULLET, "MTY_TYP", "AT MATURITY"),
        (BULLET, "Purchase Price", "97"),
        (BULLET, "Yield to Call", "5.1"),
    ],
)
def test_a_harmless_column_is_logged_once_and_is_in_no_record(command, saved, book, heading, cell):
    run = command(f"price {FLAGS}", saved(with_column(book, heading, cell)))
    assert run.json() == command(f"price {FLAGS}", saved("\n".join(book))).json()
    assert "Warning" not in run.err
    assert run.err.count(heading) == (heading not in ("Settlement", "Netting Set"))  # which are read


def test_any_heading_can_be_mapped_in_any_file(command, saved):
    bonds = saved("Kennung;Zins (%);Fälligkeit;Kündbar ab;Kurs\nA;5,5;15.06.2036;15.06.2028;99,5", "bonds.csv")
    curve = saved("Laufzeit;Satz (%)\n1Y;4\n20Y;4", "curve.csv")
    fields = ["Kennung=id", "Zins=coupon", "Fälligkeit=maturity", "kündbar ab=first call", "Kurs=price"]
    flags = [each for pair in [*fields, "Laufzeit=tenor", "Satz=zero rate"] for each in ("--column", pair)]
    run = command(f"price {FLAGS.replace('--curve 4%', '')}", bonds, "--curve", curve, *flags)
    assert run.json()[0]["oas"] == pytest.approx(command(f"price {FLAGS}", saved(CALLABLE)).json()[0]["oas"])
    assert "--column" in command(f"price {FLAGS}", bonds).err


@pytest.mark.parametrize(
    ("pair", "status", "said"),
    [("Nowhere=id", 0, "No file has a column 'Nowhere'"), ("price=cost", 2, "no field"), ("price", 2, "--column is")],
)
def test_a_mapping_that_serves_nothing_is_named(command, saved, pair, status, said):
    run = command(f"price {FLAGS} --column {pair}", saved(CALLABLE))
    assert (run.status, said in run.err) == (status, True)


def test_the_side_of_a_price_can_be_chosen(priced):
    text = "id,coupon,maturity,Price Bid,Price Ask\nA,5%,2036-06-15,96.9,97.25"
    assert priced(text, columns={"Price Ask": "price"})[0]["clean_price"] == pytest.approx(97.25)


@pytest.mark.parametrize(
    "later", ["A,7.5%,2033-09-15,2029-09-15,100,american", "A,,,2029-09-15,100,", ",,,2029-09-15,100,"]
)
def test_a_row_per_call_date_is_one_bond(priced, later):
    text = f"id,coupon,maturity,call date,call price,call type\nA,7.5%,2033-09-15,2028-09-15,103.75,american\n{later}"
    assert priced(text) == priced(SCHEDULE)


@pytest.mark.parametrize("book", [SWAPTION, BULLET])
def test_another_repeated_id_is_named(priced, book):
    with pytest.warns(dg.DriftgridWarning, match="the id 'A' repeats"):
        assert len(priced("\n".join([*book, book[1]]))) == 2


@pytest.mark.parametrize(
    "total", ["Total,2000000,4.5%,6.17,97.25", "Total,2000000,4.5%,,97.25", "USD Total,2mm,4%,6,97"]
)
def test_a_total_is_skipped(priced, total):
    text = "id,face,coupon,maturity,price\nA,1000000,5%,2036-03-16,98.25\nB,1000000,4%,2030-03-16,96.25\n"
    assert priced(text + total) == priced(text)
    assert len(priced(text + "Total,500000,4%,2031-03-16,97")) == 3  # an issuer's name


def test_every_sheet_is_read_or_named(priced, tmp_path, caplog):
    caplog.set_level(logging.INFO, "driftgrid")
    sheets = {
        "Swaptions": "\n".join(SWAPTION).replace("A,", "S,"),
        "Bonds": "CUSIP,Coupon,Maturity,Call Type\nA,7.5,2033-09-15,american",
        "Call schedule": "CUSIP,Call Date,Call Price\nA,2028-09-15,103.75\nA,2029-09-15,100",
        "Cover": "Prepared for the board",
    }
    path = workbook(tmp_path / "book.xlsx", **sheets)
    assert dg.price_book(path, MARKET, details=True) == priced(sheets["Swaptions"]) + priced(SCHEDULE)
    assert dg.price_book(f"{path}:Bonds", MARKET, details=True) == priced(SCHEDULE)
    assert "the sheet Cover holds no trades" in caplog.text
    workbook(path, **sheets, Amortisation="Trade,From,Amount\nS,2030-01-17,5mm")
    assert ["Amortisation" in record.get("error", "") for record in dg.price_book(path, MARKET)] == [True, False]
    with pytest.raises(dg.InputError, match="both Swaptions and Yesterday have the trade 'S'"):
        dg.price_book(workbook(path, **sheets, Yesterday=sheets["Swaptions"]), MARKET)


@pytest.mark.parametrize(
    ("text", "said", "unsaid"),
    [
        (
            "CUSIP,Zins,Ende,Clean Price\nA,5,2036-06-15,99",
            "no column named coupon or strike, and none named mat",
            "side",
        ),
        ("id,notional,coupon,start,maturity\nA,1,5%,1,5", "no column named side", "bonds"),
        ("tenor,zero rate\n1Y,4%", "pass it with --curve", "bonds"),
    ],
)
def test_a_refusal_is_that_of_the_nearest_kind_of_file(priced, text, said, unsaid):
    with pytest.raises(dg.InputError, match=said) as refusal:
        priced(text)
    assert unsaid not in str(refusal.value)


def test_a_dataframe_serves_as_its_file(priced):
    days = pd.to_datetime(["2036-06-15", "2028-06-15"])
    frame = pd.DataFrame(
        {"coupon": [0.055, 0.055], "maturity": days[0], "NXT": [days[1], pd.NaT], "price": [99.5, 99.125]}, list("AB")
    )
    twin = priced(CALLABLE + "\nB,5.5%,2036-06-15,,99.1250")
    for each in (frame, frame.rename_axis("isin"), frame.rename_axis("id").reset_index().convert_dtypes()):
        assert dg.price_book(each, MARKET, details=True, columns={"NXT": "first call"}) == twin
    swaptions = pd.DataFrame([SWAPTION[1].split(",")], columns=SWAPTION[0].split(","))
    moves = pd.DataFrame({"scenario": ["up"], "rates": [0.001]})
    (record,) = dg.risk_book(swaptions.drop(columns="id"), MARKET, scenarios=moves)
    assert (record["id"], record["value"]) == ("0", priced("\n".join(SWAPTION))[0]["value"])
    assert record["scenarios"]["up"] == pytest.approx(10 * record["delta"], rel=0.05)


def test_numpys_and_pandas_dates_are_dates():
    calls = np.array(["2029-01-15", "2030-01-15"], dtype="datetime64[ns]")
    terms = {"strike": 0.04, "start": np.datetime64("2028-01-15"), "maturity": pd.Timestamp("2032-01-15")}
    plain = dg.DatedSwaption(
        strike=0.04, start="2028-01-15", maturity="2032-01-15", exercise_dates=list(map(str, calls.astype("M8[D]")))
    )
    assert dg.DatedSwaption(exercise_dates=calls, **terms) == plain
    assert dg.DatedSwaption(exercise_dates=pd.DatetimeIndex(calls), **terms) == plain
    assert dg.Curve.flat(0.04).as_of(calls[0]).date == datetime.date(2029, 1, 15)
    for name, value in [("start", pd.NaT), ("start", np.datetime64("NaT")), ("notice_days", np.timedelta64(30, "D"))]:
        with pytest.raises(dg.InputError, match=f"^{name} is"):
            dg.CallableBond(maturity="2032-01-15", coupon=0.05, **{name: value})


WORDS = "call put buy sell price bid settle type unit desk note date next style amount flag cash ref rate xq".split()  # noqa: SIM905
CELLS = ["", "Y", "N", "Sell", "97.5", "2030-06-15", "cash", "European", "thousands", "ACME", "0", "n/a", "3%"]
BOOKS = [
    [SWAPTION[0], SWAPTION[1], "B,receiver,5mm,3.5%,2029-01-17,2031-01-17"],
    ["id,face,coupon,maturity,first call", "A,100,5.5%,2031-06-15,2028-06-15", "B,200,4%,2030-06-15,"],
]


@settings(max_examples=150)
@given(
    book=st.sampled_from(BOOKS),
    heading=st.lists(st.sampled_from(WORDS), min_size=1, max_size=2).map(" ".join),
    cells=st.lists(st.sampled_from(CELLS), min_size=6, max_size=6),
    where=st.integers(1, 5),
    addition=st.sampled_from(["column", "row", "sheet"]),
)
def test_an_addition_changes_no_price_or_is_named(tmp_path_factory, book, heading, cells, where, addition):
    folder, rows = tmp_path_factory.mktemp("added"), [line.split(",") for line in book]

    def read(**sheets):
        with collected_warnings() as said:
            try:
                records = dg.price_book(workbook(folder / "book.xlsx", **sheets), MARKET, workers=1)
            except dg.InputError as error:
                return {}, str(error)
        said += [text for record in records for text in (record.get("error", ""), *record.get("warnings", ()))]
        return {record["id"]: record["value"] for record in records if "value" in record}, " ".join(said)

    clean, extra = read(Book="\n".join(book))[0], {}
    if addition == "column":
        rows = [[*row[:where], cell, *row[where:]] for row, cell in zip(rows, [heading, *cells], strict=False)]
    elif addition == "row":
        rows.insert(min(where, 3), [heading, *cells][: len(rows[0])])
    else:
        extra = {"Extra": f"ref,{heading}\nA,{cells[0]}\n{cells[1]},{cells[2]}"}
    values, said = read(Book="\n".join(map(",".join, rows)), **extra)
    if any(values.get(name) != value for name, value in clean.items()):
        is_a_field = addition == "column" and "error" not in said and heading in FIELDS
        names = {"column": heading.split(), "row": [f"row {min(where, 3) + 1}"], "sheet": ["extra"]}[addition]
        assert is_a_field or any(name in said.lower() for name in names) or "row" in said, said


FIELDS = {
    "price",
    "bid",
    "bid price",
    "price bid",
    "price price",
    "bid bid",
    "buy sell",
    "sell buy",
    "type",
    "call price",
}
FIELDS |= {
    "price call",
    "put date",
    "date put",
    "next put",
    "put next",
    "call type",
    "type call",
    "call style",
    "style",
}
FIELDS |= {"style call", "style style", "settle date", "date settle"}
