"""Faults of a mapping that can be found before its first message."""

from collections.abc import Iterator

from relocd.errors import EventError, InputError
from relocd.feeds.config import ARRIVAL, FeedConfig, mappings_of
from relocd.feeds.shapes import FIELDS_OF, SHAPES, TIMES, in_shape
from relocd.feeds.words import IGNORE


def check_mapping(config: FeedConfig) -> None:
    problems = [*_bad_source(config)]
    for number, each in enumerate(mappings_of(config)):
        faults = [*_bad_entries(each)] or [*_missing_fields(each)]
        problems += [f"`also` table {number}: {fault}" if number else fault for fault in faults]
    if problems:
        raise InputError(*problems)


def _bad_source(config: FeedConfig) -> Iterator[str]:
    if config.sql and config.folder:
        yield "a feed has one source: `sql` or `folder`"
    if config.is_bridged and not config.name:
        yield "a feed with `sql` or `folder` needs a `name`, under which its place is saved"
    if config.sql and config.sql.snapshot_query and not config.sql.cursor:
        yield "`sql.snapshot_query` goes with `sql.cursor`; without one, `query` gives snapshots"


def _bad_entries(config: FeedConfig) -> Iterator[str]:
    tables = {name: getattr(config, name) for name in ("fields", "defaults", "values")}
    for table, entries in tables.items():
        for field in sorted(entries.keys() - SHAPES.keys()):
            yield f"`{table}.{field}`: no event has that field; there are {', '.join(SHAPES)}"
    if config.defaults.get("time", ARRIVAL) != ARRIVAL:
        yield f"`defaults.time` can only be {ARRIVAL!r}"
    for table in ("defaults", "values"):
        if "id" in tables[table]:
            yield f"`{table}.id` would give different events one id"
    meanings = [("defaults", field, value) for field, value in config.defaults.items()]
    for field, words in config.values.items():
        meanings += [("values", field, each) for each in words.values() if each not in (IGNORE, "")]
    for table, field, value in meanings:
        try:
            if field in SHAPES and field not in TIMES:
                in_shape(field, value)
        except EventError as error:
            yield f"in `{table}`, {error}"


def _missing_fields(config: FeedConfig) -> Iterator[str]:
    if config.under:
        return
    known = {"id", "time", *config.defaults, *(key for key, path in config.fields.items() if path)}
    if "type" not in known:
        yield 'no type of event: give `fields.type`, or `defaults.type` such as "unit.status"'
    kinds = [config.defaults.get("type"), *config.values.get("type", {}).values()]
    for kind in dict.fromkeys(str(kind).lower() for kind in kinds):
        for field, is_required in FIELDS_OF.get(kind, {}).items():
            if is_required and field not in known:
                yield f"{kind} needs `fields.{field}`"
