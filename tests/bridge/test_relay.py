import asyncio
import threading
from types import SimpleNamespace

import pytest

from relocd.bridge.bridge import Bridge
from relocd.bridge.relay import Relay
from relocd.bridge.sources.source import FeedSource
from relocd.bridge.state import saved_state
from relocd.errors import EventError, InputError
from relocd.region.load import load_region
from relocd.region.tomlfile import shaped
from relocd.service.mqtt.topics import Topics
from relocd.service.settings import Settings
from tests.bridge.polling import STATUSES
from tests.support.cad import until


async def test_a_poll_that_hangs_is_a_fault_and_what_it_found_later_counts_for_nothing(tmp_path):
    faults, is_back = [], threading.Event()

    class Hanging(FeedSource):
        poll_s, timeout_s = 0.01, 0.5

        def __init__(self, memory):
            self._notes = memory["place"]

        def poll(self, poll):
            is_back.wait()
            is_new, self._notes["read"] = "read" not in self._notes, True
            return [EventError("the one row")] if is_new else []

    async def keep(*_):
        relay._note_status("status", b'{"state": "online"}')

    link = SimpleNamespace(name="cad", owner="cad", topics=Topics("strip"), keep=keep)
    link.note, link.wakeup = faults.append, asyncio.Event()
    with saved_state(tmp_path) as state:
        running = asyncio.create_task((relay := Relay(link, state, "events", Hanging)).run())
        await until(lambda: faults, "the fault")
        is_back.set()
        await until(lambda: faults.count(None) > 3, "its end")
        running.cancel()
        assert faults[0] == "no answer within 0.5 s"
        assert len(state.unsent("cad", 9)) == 1


def test_two_feeds_cannot_both_speak_for_the_whole_fleet(town):
    def bridge(**keys):
        source = {"folder": {"path": ".", "holds": "present"} | keys}
        feeds = [STATUSES | source | {"name": name} for name in ("north", "south")]
        return Bridge(shaped({"region": "", "feeds": feeds}, Settings, ""), load_region(town))

    assert bridge(whole_fleet=False).has_work
    with pytest.raises(InputError, match="north and south would each sign"):
        bridge()
