"""Any text as LaTeX that compiles with no package."""

import re
import unicodedata

from driftgrid.files.forms.output import printable

_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau"
_GREEK += " upsilon phi chi psi omega"
_CAPITALS = dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(), strict=True))  # noqa: SIM905
_SYMBOLS = {"±": "pm", "×": "times", "·": "cdot", "≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "√": "surd"}
_SYMBOLS |= {"→": "rightarrow", "∞": "infty", "∫": "int", "∂": "partial", "′": "prime", "µ": "mu"}
_SYMBOLS |= dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)) | _CAPITALS
_WRITTEN = (
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*`"}  # read as arguments of \\, or as ligatures
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "−": "$-$", "–": "--", "—": "---", "’": "'", "‘": "{`}", "ο": "o"}
    | {character: f"$\\{name}$" for character, name in _SYMBOLS.items() if character != "ο"}
    | {"€": "EUR", "£": r"\pounds{}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}"}
    | {"ł": r"\l{}", "Ł": r"\L{}", "œ": r"\oe{}", "“": "``", "”": "''"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def latex_text(text: str) -> str:
    """A character that LaTeX's own fonts lack is shown by its code, such as U+4E2D."""
    return "-{}".join("".join(map(_character, part)) for part in re.split("-(?=-)", printable(text)))


def _character(character: str) -> str:
    if character in _WRITTEN or character.isascii():
        return _WRITTEN.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    form, plain = unicodedata.decomposition(character), unicodedata.normalize("NFKC", character)
    if form.startswith(("<super>", "<sub>")) and plain.isascii() and plain.isalnum():
        return f"${{}}{'^' if form.startswith('<super>') else '_'}{{{plain}}}$"
    return "".join(map(_character, plain)) if plain.isascii() else f"(U+{ord(character):04X})"
