"""Messages to try a mapping on: from files, or from a feed's own source."""

import asyncio
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from relocd.bridge.sources.files import read_file
from relocd.bridge.sources.folder import listing
from relocd.errors import EventError, InputError
from relocd.feeds.bridged import FolderConfig, SqlConfig
from relocd.feeds.config import FeedConfig
from relocd.feeds.documents import from_json, from_xml, is_xml
from relocd.fleet.reader import check_limits
from relocd.service.clients import connect_broker
from relocd.service.settings import Settings

MOST = 2000
_MOST_FILES = 200


class SampleMessage(NamedTuple):
    where: str
    #: An `EventError` where it could not be read.
    message: Any
    topic: str = ""


def of_files(
    paths: list[Path], folder: FolderConfig | None, topic: str | None
) -> list[SampleMessage]:
    samples = []
    for path in paths:
        try:
            messages = read_file(
                path, *((folder.format, folder.encoding) if folder else ())
            ).messages
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except EventError as error:
            messages = [error]
        for number, message in enumerate(messages, 1):
            where = f"{path.name}, item {number}" if len(messages) > 1 else path.name
            samples.append(SampleMessage(where, message, topic or path.name))
    return samples


def of_source(config: FeedConfig, settings: Settings, for_s: float) -> list[SampleMessage]:
    """The latest that it has; from a topic, what comes within `for_s`."""
    if config.sql:
        return _of_table(config.sql)
    if folder := config.folder:
        files = listing(folder)[-1 if folder.holds == "present" else -_MOST_FILES :]
        return of_files([Path(folder.path, file.name) for file in files], folder, None)
    if not config.topic:
        raise InputError("this feed comes by HTTP alone: give a file with a sample of it")
    return asyncio.run(_of_topic(config.topic, settings, for_s))


def _of_table(config: SqlConfig) -> list[SampleMessage]:
    from relocd.bridge.sources.database import Database, as_message

    with closing(Database(config)) as database:
        found = {"row": database.last_rows(MOST) if config.cursor else database.rows(most=MOST)}
        if config.snapshot_query:
            found = {"snapshot row": database.rows(config.snapshot_query, MOST)} | found
    return [
        SampleMessage(f"{kind} {number}", as_message(row))
        for kind, rows in found.items()
        for number, row in enumerate(rows, 1)
    ]


async def _of_topic(topic: str, settings: Settings, for_s: float) -> list[SampleMessage]:
    samples: list[SampleMessage] = []
    async with connect_broker(settings) as client:
        await client.subscribe(topic, 1)
        with suppress(TimeoutError):
            async with asyncio.timeout(for_s):
                async for message in client.messages:
                    if isinstance(message.payload, bytes) and message.payload:
                        name = message.topic.value
                        samples.append(SampleMessage(name, _parsed(message.payload), name))
                    if len(samples) == MOST:
                        break
    return samples


def _parsed(payload: bytes) -> Any:
    try:
        check_limits(payload)
    except EventError as error:
        return error
    text = payload.decode("utf-8-sig")
    try:
        return from_xml(text) if is_xml(text) else from_json(text)
    except EventError as error:
        # A bare word may be all that a message holds.
        return error if text.lstrip().startswith(("<", "{", "[")) else text
