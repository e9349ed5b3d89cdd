"""A journal made without servers, and the two ways of reporting on it."""

import asyncio
from datetime import UTC, datetime, timedelta

import msgspec

from relocd.engine.engine import Engine
from relocd.fleet.events import Event
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.replay.export import export
from relocd.report.chronicle import Chronicle
from relocd.report.steps import LogSteps, journal_steps
from relocd.service.mqtt.topics import Topics
from relocd.service.storage.journal import entry_for

START = datetime(2026, 3, 2, 10, tzinfo=UTC)


def after(minutes):
    return START + timedelta(minutes=minutes)


class Shift:
    """Stands in for `Journal`."""

    start = START

    def __init__(self, region, policy="ddsm", mode="live"):
        self.region, self.entries = region, []
        self.engine = Engine(make_policy(policy, region, Rules()), mode=mode)

    def take(self, event):
        outcome = self.engine.handle(event)
        self.entries.append(entry_for(event, outcome, False, self.engine))
        return outcome

    def send(self, minute, kind, **fields):
        fields |= {"type": kind, "id": f"e{len(self.entries)}", "time": after(minute)}
        return self.take(msgspec.convert(fields, Event))

    def status(self, minute, unit, status, **fields):
        return self.send(minute, "unit.status", unit=unit, status=status, **fields)

    def post(self, minute, **posts):
        units = [{"unit": u, "status": "available", "site": site} for u, site in posts.items()]
        return self.send(minute, "fleet.snapshot", units=units)

    async def read(self, since=None, until=None, after=None, newest_first=False, positions=True):
        for number, entry in list(enumerate(self.entries))[:: -1 if newest_first else 1]:
            is_new = after is None or number > int(after)
            if is_new and (since or 0) <= entry.now <= (until or entry.now):
                yield str(number), entry

    def from_journal(self, since=None, until=None):
        record = Chronicle(self.region, *(t and after(t).timestamp() for t in (since, until)))

        async def read():
            async for step in journal_steps(self, *record.to_read):
                record.take(step)

        asyncio.run(read())
        return record

    def write_log(self, path):
        async def lines():
            lines = export(self, Topics(self.region.name), None, None, False)
            return [line.encoded() async for line in lines]

        path.write_bytes(b"".join(asyncio.run(lines())))
        return path

    def from_log(self, path):
        record = Chronicle(self.region, None, None)
        for step in LogSteps(self.write_log(path), self.region):
            record.take(step)
        return record
