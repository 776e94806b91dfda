"""A trade's terms as people type them, in a cell or an option."""

import re

from driftgrid.errors import InputError, warn
from driftgrid.files.deals import BOND, PRODUCTS, FromMoney
from driftgrid.files.forms import values
from driftgrid.files.forms.values import LARGEST_BARE_RATE, parse_number, parse_rate, parse_years, tidy
from driftgrid.market.tenor import MAX_PERIODS
from driftgrid.numerics import checks
from driftgrid.products.barriers import KINDS
from driftgrid.products.swap_terms import POSITIONS

LARGEST_BARE_SPREAD = 0.04  # 0.25 is more likely a quarter of a percent
# The terms that are one rate, each with the largest that may be written with no unit.
RATES = dict.fromkeys(("barrier", "trigger", "floor"), LARGEST_BARE_RATE) | {"target": 0.5}
CURRENCIES = "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|zar|cny|cnh|hkd|sgd|krw|inr|mxn|brl|ils"

_LARGEST_OFFSET = 0.2
_SHORTHAND = re.compile(r"(\d+(?:\.\d+)?[ym]?)-?nc-?(\d+(?:\.\d+)?[ym]?)")
_FROM_MONEY = re.compile(r"atmf?\s*(?:([+\-–])\s*([\d.,].*))?", re.DOTALL)
_MULTIPLES = {
    **dict.fromkeys(("k", "thousand"), 1e3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "mil", "million", "millions"), 1e6),
    **dict.fromkeys(("b", "bn", "bln", "billion"), 1e9),
}
_SYMBOLS = {"€": "eur", "£": "gbp", "¥": "jpy", "us$": "usd", "c$": "cad", "a$": "aud"}
_CURRENCY = re.compile(rf"(?:us|c|a)?\$|[€£¥]|{CURRENCIES}")
_AMOUNT = re.compile(
    rf"([+-]?)(?:({_CURRENCY.pattern}) ?)?([+-]?[\d.,][\d.,' ]*?) ?({'|'.join(_MULTIPLES)})?"
    rf"(?: ?({_CURRENCY.pattern}))?"
)
_PAYS = dict.fromkeys(("p", "pay", "pays", "payer", "payers", "paying", "rtp"), True)
_PAYS |= dict.fromkeys(("r", "rec", "rcv", "recv", "receive", "receives", "receiver", "receivers", "receiving"), False)
_PAYS["rtr"] = False
_SIDE = re.compile(rf"(fix(?:ed)?|float(?:ing)?|flt)?({'|'.join(_PAYS)})(fix(?:ed)?|float(?:ing)?|flt)?(?:swaption)?")
_PRODUCTS = {name.replace("-", ""): name for name in PRODUCTS} | {
    "forwardrateagreement": "fra",
    **dict.fromkeys(("irs", "ois", "vanillaswap", "interestrateswap", "irswap"), "swap"),
    **dict.fromkeys(("digital", "binarycap"), "digital-cap"),
    **dict.fromkeys(("autocap", "autoflex"), "auto-flex-cap"),
    **dict.fromkeys(("choosercap", "chooserflex"), "chooser-flex-cap"),
    "callableinversefloater": "callable-reverse-floater",
    "ratchet": "ratchet-cap",
    "sticky": "sticky-cap",
    "targetredemptionnote": "tarn",
}
_POSITIONS = dict.fromkeys(("l", "b", "buy", "buyer", "bought", "purchase", "purchased"), "long")
_POSITIONS |= dict.fromkeys(("s", "sell", "seller", "sold", "sale", "written"), "short")
BY_PAR_YIELD = re.compile(r"par[ _-]?yield|\birr\b|cash.*(yield|annuity)|zero[ _-]?coupon[ _-]?yield")
_A_BOND = re.compile(
    r"((senior|corporate|corp|government|govt?|sovereign|treasury|agency|municipal|muni|callable|putt?able|fixed(rate)?"
    r"|zerocoupon|bullet|covered|us)*(bond|note|debenture|mtn)s?|corporate|corp|govt|treasury|agency|municipal|muni|gilt)"
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "eom"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def parse_shorthand(text: str) -> tuple[float, float] | None:
    """(start, maturity) of a deal such as 8NC1 or 10YNC6M, or None if the text is not one."""
    match = _SHORTHAND.fullmatch(tidy(text))
    return (parse_years(match[2]), parse_years(match[1])) if match else None


def parse_strike(text: str, column_unit: str | None = None) -> float | FromMoney:
    """A rate, ATM, or an offset such as ATM+50bp."""
    if text[:1].isdecimal():  # nearly every cell of a book
        return parse_rate(text, LARGEST_BARE_RATE, column_unit)
    if not (tidied := tidy(text)).startswith("atm"):
        strike = parse_rate(text, LARGEST_BARE_RATE, column_unit)
        if tidied[0] == "+":
            warn(f"The strike {text} is read as a rate. For an offset from the money, write ATM{text}.")
        return strike
    if not (match := _FROM_MONEY.fullmatch(tidied)):
        raise InputError(f"{text!r:.60} is not a strike. Write it like 4%, ATM or ATM+50bp.")
    offset = parse_rate(match[2], LARGEST_BARE_SPREAD, column_unit) if match[1] else 0.0
    if offset > _LARGEST_OFFSET:
        raise InputError(f"{text!r:.60} is {offset:.0%} from the money. Write its unit, as in ATM+50bp.")
    return FromMoney(offset if match[1] in (None, "+") else -offset)


def parse_amount(text: str, decimal_mark: str | None = None, scale: float = 1.0) -> float:
    """Money, such as 10mm or $10,000,000. `scale` serves if the text has no multiple of its own."""
    if text.isdecimal() and len(text) < 20:
        return scale * float(text)
    tidied = tidy(text)
    owed = tidied.startswith("(") and tidied.endswith(")")
    match = _AMOUNT.fullmatch(tidied[1:-1] if owed else tidied) if len(tidied) < 60 else None
    if match and (match[2] or match[4] or match[5]) and not (match[2] and match[5]):
        return parse_number("-" * owed + match[1] + match[3], decimal_mark) * _MULTIPLES.get(match[4], scale)
    return scale * parse_number(text, decimal_mark)


def currency_in(amount: str) -> str | None:
    """The code of the currency that an amount names. A bare $ names none."""
    match = _CURRENCY.search(amount.lower())
    return _SYMBOLS.get(match[0], match[0]).upper() if match and match[0] != "$" else None


def parse_side(text: str) -> str:
    """Whoever pays floating receives fixed."""
    match = _SIDE.fullmatch(re.sub(r"[\s_.-]", "", tidy(text)))
    if not match or (match[1] and match[3]):
        raise InputError(f"{text!r:.60} is not a side. Write payer or receiver.")
    return "payer" if _PAYS[match[2]] != (match[1] or match[3] or "").startswith("fl") else "receiver"


def parse_product(text: str) -> str:
    letters = re.sub(r"(?<=an)swaption$|(?<=able)swap$", "", re.sub(r"[\s_-]", "", tidy(text)))
    if _A_BOND.fullmatch(letters):
        return BOND
    return _PRODUCTS.get(letters) or checks.choice("the product", text, PRODUCTS)


def parse_position(text: str) -> str:
    return _POSITIONS.get(tidy(text)) or checks.choice("it", tidy(text), POSITIONS)


def parse_settlement(text: str) -> str:
    """Such a column may hold a date or a clearing house instead, and the swap is then delivered."""
    if BY_PAR_YIELD.search(tidy(text)):
        return "par-yield"
    return "cash" if re.search("cash|collateral", tidy(text)) or tidy(text) == "c" else "physical"


def parse_kind(text: str) -> str:
    """Of a barrier: up-and-out, Up & Out, UpOut or UO."""
    match = re.fullmatch(r"(up?|d(?:own)?)(?:and|&)?(o(?:ut)?|in?)", re.sub(r"[\s_-]", "", tidy(text)))
    if not match:
        return checks.choice("it", text, KINDS)
    return f"{'up' if match[1][0] == 'u' else 'down'}-and-{'in' if match[2][0] == 'i' else 'out'}"


def parse_count(text: str, decimal_mark: str | None = None) -> int:
    count = parse_number(text, decimal_mark)
    return checks.whole("it", int(count) if count.is_integer() else count, 1, MAX_PERIODS)


def parse_leverage(text: str, decimal_mark: str | None = None) -> float:
    return parse_number(re.sub(" ?[x×]$", "", tidy(text)), decimal_mark)


def parse_answer(text: str) -> bool:
    if tidy(text) not in _ANSWERS:
        raise InputError(f"{text!r:.60} is neither yes nor no. Write one of them.")
    return _ANSWERS[tidy(text)]


def split_calls(text: str, decimal_mark: str | None) -> list[str]:
    """The times in a list, where a comma between digits may part two times or be a decimal mark."""
    parts = values.split_times(text)
    if "," not in text:
        return parts
    pair = re.fullmatch(r"(\d{1,5}),([1-9]\d{0,4})", " ".join(parts))
    if pair and int(pair[1]) < int(pair[2]):
        remedy = f"Write {pair[1]} {pair[2]} for two calls, or {pair[1]}.{pair[2]} for one."
        if decimal_mark == ".":
            raise InputError(f"{text!r} could be two calls or one. {remedy}")
        warn(f"The exercise dates {text!r} are read as one call, with a decimal comma. {remedy}")
    return [each for part in parts for each in (part.split(",") if _is_list(part) else [part])]


def _is_list(part: str) -> bool:
    """Whether its commas cannot be decimal marks: 2,5,7 or 1.5,3."""
    return (part.count(",") > 1 or "." in part) and not values.is_date(part) and not values.is_label(part)
