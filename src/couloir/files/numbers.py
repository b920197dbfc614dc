"""Numbers as people write them: `650'000`, `1 100 000`, `0,75`, `CHF 650'000.-`."""

import math
import re
from collections.abc import Iterable

_CURRENCY = r"(?:CHF|S?Fr\.?|EUR|USD|GBP|[€$£])"
_DRESS = re.compile(rf"^{_CURRENCY}\s*|\s*{_CURRENCY}$", re.IGNORECASE)
_NO_CENTS = re.compile(r"(?<=\d)([.,])[-–—]{1,2}$")
_SPACERS = re.compile(r"['’‘`\u00b4\u02bc\s_]")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    """Only a number without groups has an exponent, so the comma of `1,250E-03` is a decimal mark."""
    grouped = rf"[1-9]\d{{0,2}}(?:(?:'\d{{3}})+|(?:\{other}\d{{3}})+)(?:\{mark}\d*)?"
    plain = rf"(?:\d+(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.ASCII)


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class AmbiguousNumberError(ValueError):
    """A number such as `1,234`, in a file that does not show its decimal mark."""


def _bare(text: str) -> str:
    """The number without currency or per cent sign, and with `'` for every kind of space."""
    undressed = _DRESS.sub("", text.replace("−", "-")).removesuffix("%").strip()
    return _SPACERS.sub("'", _NO_CENTS.sub(r"\g<1>00", undressed))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts prove: `0,75` and `1.100.000` prove a comma, `1,234` proves nothing."""
    proven = set()
    for text in texts:
        if "." in text or "," in text:
            bare = _bare(text)
            fitting = [mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(bare)]
            if len(fitting) == 1:
                proven.add(fitting[0])
    return proven


def parse_number(text: str, decimal: str | None, *, percent: bool = False) -> float:
    """The number that a text spells. `decimal` settles `1,234`; `percent` allows `75 %` for 0.75."""
    if text.isascii() and text.isdigit() and len(text) < 100:
        return float(text)
    bare = _bare(text)
    if _AMBIGUOUS.fullmatch(bare):
        if decimal is None:
            raise AmbiguousNumberError(text)
        marks = decimal
    else:
        marks = ".,"
    for mark in marks:
        if _GRAMMAR[mark].fullmatch(bare) and (percent or not text.endswith("%")):
            number = float(re.sub(r"[',]" if mark == "." else r"['.]", "", bare).replace(",", "."))
            if math.isfinite(number):
                return number / 100 if text.endswith("%") else number
    raise ValueError(text)
