"""Numbers with a decimal point or a decimal comma, and with their thousands grouped or not."""

import math
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from relocd.arrays import Floats

#: What databases and spreadsheets write into an empty cell.
BLANKS = frozenset({"", "null", "none", "na", "n/a", "#n/a", "\\n", "nat", "-"})

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Notation(NamedTuple):
    """The decimal marks that a file shows, and the one that goes with its delimiter."""

    shown: frozenset[str]
    usual: str | None


def notation_of(texts: list[str], delimiter: str) -> Notation:
    return Notation(_marks_shown(texts), {",": ".", ";": ","}.get(delimiter))


def read_numbers(texts: list[str], notation: Notation) -> Floats:
    """NaN for what is not a number, and for a `1,234` that neither column nor file explains."""
    joined = "".join(texts)
    dots_are_decimal = notation.usual == "." or "," not in notation.shown
    if dots_are_decimal and "," not in joined and "_" not in joined:
        with suppress(ValueError):
            return np.array([float(text or "nan") for text in texts], float)
    texts = [tidied(text) for text in texts]
    shown = _marks_shown(texts)
    return np.array([_number(text, shown, notation) for text in texts], float)


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(tidied(text)))


def tidied(text: str) -> str:
    if text.isascii():
        return text
    return re.sub("[−–‐]", "-", unicodedata.normalize("NFKC", text))


def _marks_shown(texts: list[str]) -> frozenset[str]:
    telling = (text.strip() for text in texts if "." in text or "," in text)
    fits = (
        [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
        for text in telling
        if text[-1].isdigit()
    )
    return frozenset(marks[0] for marks in fits if len(marks) == 1)


def _number(text: str, shown: frozenset[str], notation: Notation) -> float:
    marks = ".,"
    if either := _EITHER.fullmatch(text):
        marks = _decimal_mark(either[1], shown, notation)
    for mark in marks:
        if _WITH_MARK[mark].fullmatch(text):
            with suppress(ValueError):
                return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    return math.nan


def _decimal_mark(written: str, shown: frozenset[str], notation: Notation) -> str:
    """For a number such as 1,234. Empty if nothing settles it."""
    if shown:
        return "".join(shown) if len(shown) == 1 else ""
    if written == "." and (notation.usual == "." or "," not in notation.shown):
        return "."
    if len(notation.shown) == 1:
        (mark,) = notation.shown
        return mark if mark == written or notation.usual in (mark, None) else ""
    return "," if written == "," == notation.usual else ""
