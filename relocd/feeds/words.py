"""A vendor's words and codes, and what they mean."""

from collections.abc import Mapping
from typing import Any

from relocd.feeds.config import Scalar

IGNORE = "ignore"
ANY = "*"


def text_of(value: Any) -> str:
    """3, 3.0 and "3" are one code."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def words_of(values: list[Any]) -> set[str]:
    flat = (each for value in values for each in (value if isinstance(value, list) else [value]))
    return {text_of(each).casefold() for each in flat if each is not None}


class Vocabulary:
    """The first entry that fits wins. `A+B` fits where both words are present, `*` where any is."""

    def __init__(self, table: Mapping[str, Scalar]) -> None:
        self._meanings: dict[str, Scalar] = {}
        for key, meaning in table.items():
            self._meanings.setdefault(key.strip().casefold(), meaning)
        self._entries = [
            ({word.strip() for word in key.split("+")}, meaning)
            for key, meaning in self._meanings.items()
        ]

    def listed(self, word: str) -> Scalar | None:
        return self._meanings.get(word.casefold())

    def meaning(self, words: set[str]) -> Scalar | None:
        otherwise = self._meanings.get(ANY)
        if len(words) == 1:
            return self._meanings.get(next(iter(words)), otherwise)
        return next((meaning for needs, meaning in self._entries if needs <= words), otherwise)
