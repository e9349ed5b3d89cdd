"""JSON and XML, as the objects and lists in which a mapping's paths are looked up."""

import json
import re
import unicodedata
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import msgspec
from defusedxml import DefusedXmlException, ElementTree

from relocd.errors import EventError
from relocd.fleet.reader import MOST_NESTING

#: The keys for an element's text where it also has attributes, and for the root's name.
TEXT, ROOT = "#text", "#root"
_UNSEEN = str.maketrans("\xa0\u202f", "  ", "\0\ufeff\u200b")
_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def declared_encoding(start: bytes) -> str | None:
    """The one that an XML declaration names."""
    return found[1].decode() if (found := _ENCODING.match(start)) else None


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def from_json(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError) as error:
        # Python's own parser also takes NaN, which then costs only its own field.
        with suppress(ValueError, RecursionError):
            if "NaN" in text or "Infinity" in text:
                return json.loads(text, parse_constant=str)
        raise EventError(f"not valid JSON: {error}") from None


def from_xml(text: str) -> dict[str, Any]:
    """The root element. Attributes and children are keys, and a child that repeats is a list."""
    try:
        root = ElementTree.fromstring(_DECLARATION.sub("", text).strip())
    except DefusedXmlException:
        raise EventError("XML that declares entities is not read") from None
    except ParseError as error:
        raise EventError(f"not valid XML: {error}") from None
    content = _content(root, 1)
    return {ROOT: _local(root.tag)} | (content if isinstance(content, dict) else {TEXT: content})


def tidied(value: Any, depth: int = 0) -> Any:
    """Names that look alike are then alike: without padding, no-break spaces and loose accents."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).translate(_UNSEEN)
    if depth > MOST_NESTING and isinstance(value, dict | list):
        raise EventError(f"the message is nested more than {MOST_NESTING} levels deep")
    if isinstance(value, dict):
        return {tidied(key): tidied(each, depth + 1) for key, each in value.items()}
    return [tidied(each, depth + 1) for each in value] if isinstance(value, list) else value


def _content(element: Element, depth: int) -> dict[str, Any] | str:
    if depth > MOST_NESTING:
        raise EventError(f"the message is nested more than {MOST_NESTING} levels deep")
    children: dict[str, list[Any]] = {}
    for child in element:
        children.setdefault(_local(child.tag), []).append(_content(child, depth + 1))
    content: dict[str, Any] = {}
    for name, value in element.attrib.items():
        if "XMLSchema-instance}" not in name:
            content[f"@{_local(name)}" if _local(name) in children else _local(name)] = value
    content |= {name: each if len(each) > 1 else each[0] for name, each in children.items()}
    text = (element.text or "").strip()
    if not content:
        return text
    return content | {TEXT: text} if text or not children else content


def _local(name: str) -> str:
    """Without its namespace."""
    return name.rpartition("}")[2]
