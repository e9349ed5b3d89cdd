"""Writing down what passes on a broker."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from typing import BinaryIO

import aiomqtt
from msgspec.structs import replace

from relocd.errors import InputError
from relocd.feeds.feeds import Feeds
from relocd.feeds.filters import covers
from relocd.region.region import Region
from relocd.replay.log import Line, as_logged
from relocd.service.clients import connect_broker
from relocd.service.mqtt.topics import Topics
from relocd.service.servers.data_folder import DataFolder
from relocd.service.settings import Settings

_RETRY_S = 1


class Recorder:
    """Copies a region's topics and its feeds' from the broker to a log."""

    def __init__(self, settings: Settings, region: Region) -> None:
        self._topics = Topics(region.name)
        root = self._topics.root
        feeds, own = Feeds(settings.feeds, root, region.config.timezone), f"{root}/#"
        self.filters = [own, *(each for each in feeds.filters if not covers(own, each))]
        self.count, self._settings, self._folder = 0, settings, DataFolder(settings, region.name)

    async def run(self, open_log: Callable[[], BinaryIO], say: Callable[[str], None]) -> None:
        """Until it is cancelled. Only a broker that was never reached is an error."""
        log, is_lost, settings = None, False, self._settings
        while True:
            try:
                async with connect_broker(settings) as client:
                    await client.subscribe([(each, 1) for each in self.filters])
                    log, is_lost = log or open_log(), False
                    say(f"recording {', '.join(self.filters)}")
                    await self._copy(client, log)
            except (aiomqtt.MqttError, InputError) as error:
                if log is None:
                    raise InputError(str(error)) from None
                if not is_lost:
                    say("the broker is gone: what passes until it is back is not recorded")
                is_lost = True
                await asyncio.sleep(_RETRY_S)
                # Looking for the daemon takes its folder's lock, which it needs to start again.
                embedded = f"mqtt://127.0.0.1:{self._folder.noted('mqtt.port')}"
                settings = replace(settings, mqtt=self._settings.mqtt or embedded)

    async def _copy(self, client: aiomqtt.Client, log: BinaryIO) -> None:
        async for message in client.messages:
            # The daemon's notes to itself would be every third line.
            if message.topic.value == self._topics.sync:
                continue
            line = Line(datetime.now(UTC), message.topic.value, **as_logged(message.payload))
            log.write(line.encoded())
            log.flush()
            self.count += 1
