"""The orders and cancellations that a webhook has yet to send, and which of them still hold."""

from datetime import datetime
from typing import Any

from relocd.bridge.state import Notebook
from relocd.bridge.webhooks.shaping import CANCELLED, Order
from relocd.service.logs import log

_REMEMBERED_IDS = 5000


class OrderQueue:
    def __init__(self, name: str, memory: Notebook, expire_s: float, on_wall_clock: bool) -> None:
        self._name, self._expire_s, self._on_wall_clock = name, expire_s, on_wall_clock
        #: By id, oldest first: the message, when it expires, and its `number` in that order.
        self._waiting = memory["waiting"]
        #: By id: `waiting`, `tried` (so it may have arrived) or `dropped` (so it has not).
        self._known = memory["known"]

    def add(self, order: Order, now: float) -> None:
        if order["id"] in self._known:
            return
        self._known[order["id"]] = "waiting"
        if len(self._known) > _REMEMBERED_IDS:
            del self._known[next(iter(self._known))]
        for other in self._in_order():
            is_replaced = order["type"] != CANCELLED and other["unit"] == order["unit"]
            if other["type"] != CANCELLED and (is_replaced or other["id"] == order.get("order")):
                self._drop(other, "it was replaced" if is_replaced else "it was cancelled")
        if order["type"] == CANCELLED and self._known.get(order["order"]) == "dropped":
            return
        number = 1 + max((each["number"] for each in self._waiting.values()), default=0)
        entry = {"order": order, "number": number, "until": self._until(order, now)}
        self._waiting[order["id"]] = entry

    def due(self, now: float) -> list[Order]:
        """Each unit's oldest. An order that has expired is dropped; a cancellation never is."""
        oldest: dict[str, Order] = {}
        for order in self._in_order():
            if order["type"] != CANCELLED and now > self._waiting[order["id"]]["until"]:
                self._drop(order, "it is too old")
            else:
                oldest.setdefault(order["unit"], order)
        return list(oldest.values())

    def was_tried(self, order: Order) -> bool:
        return self._known.get(order["id"]) == "tried"

    def note_try(self, order: Order, may_have_arrived: bool = True) -> None:
        self._known[order["id"]] = "tried" if may_have_arrived else "waiting"

    def remove(self, order: Order) -> None:
        self._waiting.pop(order["id"], None)

    def _in_order(self) -> list[Order]:
        entries: list[Any] = sorted(self._waiting.values(), key=lambda each: each["number"])
        return [each["order"] for each in entries]

    def _until(self, order: Order, now: float) -> float:
        if not self._on_wall_clock:
            return now + self._expire_s
        until = datetime.fromisoformat(order["time"]).timestamp() + self._expire_s
        if reply_by := order.get("reply_by"):
            return min(until, datetime.fromisoformat(reply_by).timestamp())
        return until

    def _drop(self, order: Order, why: str) -> None:
        self.remove(order)
        if self._known.get(order["id"]) == "waiting":
            self._known[order["id"]] = "dropped"
        log.warning("order not sent", webhook=self._name, order=order["id"], why=why)
