"""The CAD's end of the wire: an MQTT client that sends events and keeps all that relocd says."""

import asyncio
import itertools
import json
import socket
import threading
import time
import uuid
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

import paho.mqtt.client as mqtt

from relocd.service.mqtt.topics import Topics

PATIENCE_S = 90
_SAID = ("orders", "decisions", "rejected", "status", "shadow", "alarms", "advice")


def wait_for(condition, what="a condition", details=str):
    """Returns the condition's first true value. `details` is called for the failure's text."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}\n{details()[-3000:]}"
        time.sleep(0.01)
    return value


async def until(condition, what="a condition"):
    """`wait_for`, for a test that runs a daemon on its own event loop."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return value


class Cad:
    """It has a thread of its own and a persistent session, and reconnects by itself."""

    def __init__(self, url, region_name="strip", tls=None):
        self.root, self.name = Topics(region_name).root, uuid.uuid4().hex[:8]
        #: Pairs of the topic below the root and the body, in the order of arrival.
        self.heard = []
        self._address, self._numbers = urlsplit(url), itertools.count(1)
        self._subscribed = threading.Event()
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, self.name, clean_session=False)
        self.client.on_connect, self.client.on_message = self._subscribe, self._hear
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.reconnect_delay_set(0.1, 0.2)
        if self._address.username:
            self.client.username_pw_set(self._address.username, unquote(self._address.password))
        if tls:
            self.client.tls_set_context(tls)

    def __enter__(self):
        self.client.connect_async(self._address.hostname, self._address.port)
        self.client.loop_start()
        wait_for(self._subscribed.is_set, "the CAD's subscription")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def event(self, kind, **fields):
        """With a new id and the present time, unless `fields` has others."""
        number = next(self._numbers)
        return {"id": f"{self.name}-{number}", "type": kind, "time": datetime.now(UTC), **fields}

    def publish(self, message, topic="events", retain=False):
        """Bytes or JSON, on a topic below the root. `.wait_for_publish()` awaits the broker."""
        if not isinstance(message, bytes):
            message = json.dumps(message, default=datetime.isoformat)
        return self.client.publish(f"{self.root}/{topic}", message, qos=1, retain=retain)

    def send(self, kind, **fields):
        """Returns the event's id."""
        self.publish(event := self.event(kind, **fields))
        return event["id"]

    def status(self, unit, status, **fields):
        return self.send("unit.status", unit=unit, status=status, **fields)

    def roll_call(self, **posts):
        units = [{"unit": u, "status": "available", "site": site} for u, site in posts.items()]
        return self.send("fleet.snapshot", units=units)

    def on(self, topic):
        """The bodies heard so far on this topic and below it."""
        return [body for name, body in self.heard[:] if f"{name}/".startswith(f"{topic}/")]

    def orders(self, topic="orders"):
        """The orders issued so far, by id."""
        return {body["id"]: body for body in self.on(topic) if body["type"] == "order.issued"}

    def alarms(self, topic="alarms"):
        """The alarms last published, as pairs of name and subject."""
        listed = [body["alarms"] for body in self.on(topic)] or [[]]
        return {(each["alarm"], each["subject"]) for each in listed[-1]}

    def decided(self, cause):
        """The decision on an event, if it has come."""
        return next((body for body in self.on("decisions") if body["cause"] == cause), None)

    def decision(self, cause):
        """Waits for it. On an event loop, use `await until(lambda: cad.decided(cause))`."""
        rejected = lambda: f"rejected: {self.on('rejected')}"  # noqa: E731
        return wait_for(lambda: self.decided(cause), f"the decision on {cause}", rejected)

    def moves(self, cause):
        """Waits for the decision on an event, and returns the site for each unit ordered."""
        ids, orders = self.decision(cause)["orders"], self.orders()
        return {orders[each]["unit"]: orders[each]["to"] for each in ids}

    def _subscribe(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # One subscription, since the embedded broker keeps order only within each.
        client.subscribe(f"{self.root}/#", 1)

    def _hear(self, _client, _data, message):
        topic = message.topic.removeprefix(f"{self.root}/")
        if topic.split("/")[0] in _SAID:
            self.heard.append((topic, json.loads(message.payload)))
