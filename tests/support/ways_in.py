"""One simulated day, and the ways in which a CAD can deliver it to a daemon."""

import json
import multiprocessing
import random
import time
import urllib.request
from datetime import datetime
from typing import NamedTuple
from xml.sax.saxutils import escape

import msgspec
import tomli_w

from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.cad import PATIENCE_S, wait_for
from tests.support.inside import inside

CODES = {
    **{"available": "AV", "dispatched": "DP", "on_scene": "OS", "transporting": "TR"},
    **{"at_hospital": "AH", "on_break": "BR", "out_of_service": "OOS", "off_duty": "OFF"},
}
_TEXTS = ("type", "unit", "status", "site", "call", "hospital", "unit_type", "order", "answer")
_COLUMNS = dict.fromkeys(_TEXTS, "text") | {"lat": "float8", "lon": "float8", "priority": "int"}
_COLUMNS |= {"time": "timestamptz", "shift_end": "timestamptz", "accuracy_m": "float8"}
_MAPPING = {
    "name": "cad",
    "fields": {name: name for name in _COLUMNS},
    "values": {"status": {code: status for status, code in CODES.items()}},
}


class Result(NamedTuple):
    fleet: dict
    orders: list
    #: The events that were applied, in order.
    applied: list


def simulated_day(town, policy, days):
    """As a CAD's table would have it: unit by unit, and without replies to another run's orders."""
    region, day = load_region(town), []
    service = SimulatedService(region, Scenario(days=days, fix_s=120))
    for event, _ in steer(service, Engine(make_policy(policy, region, Rules()))):
        fields = json.loads(msgspec.json.encode(event))
        if fields["type"] == "fleet.snapshot":
            day += [{"type": "unit.status", "time": fields["time"]} | u for u in fields["units"]]
        elif fields["type"] != "order.reply":
            day.append({key: value for key, value in fields.items() if key in _COLUMNS})
    # A feed takes the same content under the same stamp for a repeat.
    return list({json.dumps(each, sort_keys=True): each for each in day}.values())


def _run_bridge(config):
    import asyncio

    import structlog

    from relocd.bridge.bridge import Bridge
    from relocd.service.settings import read_settings

    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    settings = read_settings(config, {})
    asyncio.run(Bridge(settings, load_region(settings.region)).run())


class BridgeProcess:
    """Forked from a process that has done the imports, so that it can be killed often."""

    def __init__(self, stage, town, **config):
        self._context = multiprocessing.get_context("forkserver")
        preloaded = [__name__, "relocd.bridge.bridge", "relocd.bridge.sources.history", "psycopg"]
        self._context.set_forkserver_preload(preloaded)
        folder, self._process = stage.new_folder("bridge"), None
        given = {"region": str(town), "mqtt": stage.broker.daemons_url, "data_dir": "."}
        self._config = folder / "relocd.toml"
        self._config.write_text(tomli_w.dumps(given | config))
        stage.callback(self.kill)

    def start(self):
        self._process = self._context.Process(target=_run_bridge, args=[self._config])
        self._process.start()
        return self

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.join(PATIENCE_S)


class Delivery:
    """A new daemon on the events' clock, to which the day comes in one of the ways."""

    def __init__(self, stage, town, policy, day):
        from relocd.bridge.http import attach

        self._stage, self._town, self._day = stage, town, day
        self._cad = stage.cad(load_region(town).name)
        settings = {"policy": policy, "clock": "events", "http": "127.0.0.1:0"}
        self._daemon = inside(stage, town, attach, **settings).online()
        self._applied = []
        self._daemon.relocd.listeners.append(lambda new: self._applied.extend(new))

    def by_mqtt(self):
        for number, event in enumerate(self._day):
            self._cad.publish(event | {"id": f"e{number}", "feed": "cad"})
        return self._result()

    def by_http(self):
        events = [
            event | {"id": f"e{number}", "feed": "cad"} for number, event in enumerate(self._day)
        ]
        for start in range(0, len(events), 50):
            body = json.dumps(events[start : start + 50]).encode()
            url = f"{self._daemon.relocd.addresses.http}/api/events"
            urllib.request.urlopen(url, body, PATIENCE_S).close()
        return self._result()

    def by_table(self, database, kills):
        columns = ", ".join(f'"{name}" {kind}' for name, kind in _COLUMNS.items())
        database.run("DROP TABLE IF EXISTS log", f"CREATE TABLE log (n serial, {columns})")

        def write(_, event):
            times = {
                k: datetime.fromisoformat(event[k]) for k in ("time", "shift_end") if k in event
            }
            database.insert("log", _coded(event) | times)

        source = {"url": database.url, "query": "SELECT * FROM log", "cursor": "n"}
        return self._bridged({"sql": source | {"start": "beginning", "poll_s": 0.03}}, write, kills)

    def by_files(self, kills):
        folder = self._stage.new_folder("drop")

        def write(number, event):
            fields = "".join(f"<{k}>{escape(str(v))}</{k}>" for k, v in _coded(event).items())
            with (folder / f"{number}.xml").open("w") as file:
                print("<Event>", fields, file=file, flush=True)
                time.sleep(0.05 if number % 20 == 0 else 0)
                print("</Event>", file=file)

        source = {"path": str(folder), "start": "beginning", "poll_s": 0.03, "patience_s": 60}
        return self._bridged({"folder": source}, write, kills)

    def _bridged(self, source, write, kills):
        """Each kill comes while the bridge is at work: soon after something new was written."""
        bridge = BridgeProcess(self._stage, self._town, feeds=[_MAPPING | source]).start()
        chance, count = random.Random(kills), len(self._day)
        moments = {count * (each + 1) // (kills + 1) for each in range(kills)}
        heard = 0
        for number, event in enumerate(self._day):
            if number in moments:
                wait_for(lambda: len(self._applied) > heard, "the bridge")  # noqa: B023
            write(number, event)
            if number in moments:
                time.sleep(chance.uniform(0, 0.05))
                bridge.kill()
                heard = min(len(self._applied), number)
                bridge.start()
        return self._result()

    def _result(self):
        refused = lambda: f"{len(self._applied)} came; {self._cad.on('rejected')}"  # noqa: E731
        while (count := len(self._applied)) < len(self._day):
            wait_for(lambda: len(self._applied) > count, "the rest of the day", refused)
        # Whatever was doubled is behind it in the broker, and before this.
        last = self._cad.send(
            "site.status", site=self._site(), open=True, time=self._day[-1]["time"]
        )
        self._cad.decision(last)
        # The daemon publishes a decision before it tells its listeners.
        wait_for(lambda: self._applied[-1].event.id == last, "the last event")
        assert not self._cad.on("rejected")
        orders = list({each["id"]: each for each in self._cad.on("orders")}.values())
        applied = [entry.event for entry in self._applied]
        fleet = {"units": self._daemon.units, "calls": self._daemon.relocd.engine.state.fleet.calls}
        return Result(*(_without_ids(msgspec.to_builtins(e)) for e in (fleet, orders, applied)))

    def _site(self):
        return self._daemon.relocd.region.sites.ids[0]


def _coded(event):
    return event | ({"status": CODES[event["status"]]} if "status" in event else {})


def _without_ids(value):
    """An event's id depends on the way, and an order's id on its event's."""
    if isinstance(value, list | tuple):
        return [_without_ids(each) for each in value]
    if not isinstance(value, dict):
        return value
    named = {"id", "cause"} | ({"order"} if isinstance(value.get("order"), str) else set())
    return {key: _without_ids(each) for key, each in value.items() if key not in named}
