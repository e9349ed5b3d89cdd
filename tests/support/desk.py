"""A dispatch desk that talks straight to an engine, with no servers in between."""

import json
from datetime import UTC, datetime, timedelta

from relocd.engine.engine import Engine
from relocd.fleet.reader import read_event
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules

#: A Monday, 09:00 in the strip's time zone.
START = datetime(2026, 3, 2, 8, tzinfo=UTC)


class Desk:
    def __init__(self, region, policy="ddsm", mode="live", start=START, **rules):
        self.engine = Engine(make_policy(policy, region, Rules(**rules)), mode=mode)
        self.now, self.sent = start, 0

    def event(self, kind, ago_s=0, **fields):
        self.sent += 1
        time = self.now - timedelta(seconds=ago_s)
        event = {"id": f"e{self.sent}", "type": kind, "time": time, **fields}
        return read_event(json.dumps(event, default=datetime.isoformat).encode())

    def send(self, kind, **fields):
        return self.engine.handle(self.event(kind, **fields))

    def status(self, unit, status, **fields):
        return self.send("unit.status", unit=unit, status=status, **fields)

    def roll_call(self, **posts):
        units = [{"unit": u, "status": "available", "site": site} for u, site in posts.items()]
        return self.send("fleet.snapshot", units=units)

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        return self.send("clock.tick")

    def unit(self, unit):
        return self.engine.state.fleet.units[unit]


def moves(outcome):
    return {order.unit: order.to for order in outcome.issued}


def notices(outcome):
    return {notice.message: notice.fields for notice in outcome.notices}
