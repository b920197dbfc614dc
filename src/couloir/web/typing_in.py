"""From what is typed into a field to a value of the project, and back."""

import re
import tomllib
from typing import Any

from couloir.files.numbers import AmbiguousNumberError, parse_number
from couloir.findings import InputError
from couloir.language import local, spoken, tr
from couloir.web.editing import toml_of


def shown(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if type(value) not in (int, float):
        return toml_of(value)
    # Someone who means 1,250 as a decimal must see that it was read as a thousand and more.
    group = spoken().group
    return local(f"{value:,.15g}").replace(group, " " if group in ".," else group)


def typed(text: str) -> Any:
    """A number; a table or list as in the project file; a word, such as a grid's name; or None for nothing."""
    if not (text := text.strip()):
        return None
    try:
        if text[0] in "{[":
            return tomllib.loads(f"value = {text}")["value"]
        number = _number(text)
    except AmbiguousNumberError:
        raise InputError(tr("Is this a decimal mark? Write the number another way.")) from None
    except ValueError:
        if re.fullmatch(r"[^\W\d][^{}\[\]]*", text):
            return text
        raise InputError(tr("This is not a number.")) from None
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _number(text: str) -> float:
    """1.234 is read by the language's own signs, and refused if the sign is none of them.

    So is 90.000 under the Swiss signs, which German and Italian have in CHF alone: it is more likely thousands.
    """
    tongue = spoken()
    doubtful = tongue.group == "’" and re.search(r"\.\d\d0", text)
    own = not doubtful and (tongue.decimal in text or tongue.group in text)
    return parse_number(text, tongue.decimal if own else None, percent=True)
