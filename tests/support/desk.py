"""A dispatch desk that talks straight to an engine, with no servers in between."""

import json
from datetime import UTC, datetime, timedelta

from relocd.engine.engine import Engine
from relocd.fleet.reader import read_event
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from tests.support.towns import at

#: A Monday, 09:00 in the strip's time zone.
START = datetime(2026, 3, 2, 8, tzinfo=UTC)


class Desk:
    """`now` is the true time. The CAD's clock is off by `cad_s`, and the host's by `host_s`."""

    def __init__(self, region, policy="ddsm", mode="live", start=START, wall=False, **rules):
        self.engine = Engine(make_policy(policy, region, Rules(**rules)), mode=mode)
        self.now, self.sent, self.wall, self.cad_s, self.host_s = start, 0, wall, 0, 0

    def event(self, kind, ago_s=0, **fields):
        self.sent += 1
        time = self.now + timedelta(seconds=self.cad_s - ago_s)
        event = {"id": f"e{self.sent}", "type": kind, "time": time, **fields}
        return read_event(json.dumps(event, default=datetime.isoformat).encode())

    def send(self, kind, hold=False, **fields):
        now = self.now.timestamp() + self.host_s if self.wall else None
        return self.engine.handle(self.event(kind, **fields), now, hold)

    def status(self, unit, status, **fields):
        return self.send("unit.status", unit=unit, status=status, **fields)

    def roll_call(self, **posts):
        units = [{"unit": u, "status": "available", "site": site} for u, site in posts.items()]
        return self.send("fleet.snapshot", units=units)

    def skip(self, seconds):
        """Time passes, and the engine is not told."""
        self.now += timedelta(seconds=seconds)

    def wait(self, seconds):
        self.skip(seconds)
        return self.send("clock.tick")

    def track(self, unit, kms, every_s=60):
        """A fix at each of these km of the strip; None sends none. Returns what came of them."""
        outcomes = []
        for km in kms:
            outcomes.append(self.wait(every_s))
            if km is not None:
                outcomes.append(self.send("unit.position", unit=unit, **at(km)))
        return outcomes

    def unit(self, unit):
        return self.engine.state.fleet.units[unit]

    def alarms(self, **settings):
        return {(each.alarm, each.subject) for each in self.engine.alarms(**settings)}


def moves(*outcomes):
    return {order.unit: order.to for outcome in outcomes for order in outcome.issued}


def endings(*outcomes):
    return [(each.unit, each.code) for outcome in outcomes for each in outcome.cancelled]


def notices(outcome):
    return {notice.message: notice.fields for notice in outcome.notices}
