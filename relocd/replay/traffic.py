"""Telling the daemon's messages apart by their topics, whatever the region's name."""

from pathlib import Path

import msgspec

from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.errors import InputError
from relocd.replay.log import Line, read_log

Order = OrderIssued | OrderCancelled

order_decoder: msgspec.json.Decoder[Order] = msgspec.json.Decoder(Order)


def branch(topic: str) -> str | None:
    """`events`, `orders`, `decisions`… for a topic below `relocd/<region>/`, else None."""
    match topic.split("/"):
        case ["relocd", _, "shadow", name, *_] | ["relocd", _, name, *_]:
            return name
    return None


def order_in(line: Line, place: str) -> Order | None:
    """The order on a line, bare or with its topic. `place` names the line in an error."""
    if line.topic is None:
        if msgspec.json.decode(line.message, type=_Typed).type not in _ORDER_TYPES:
            return None
    elif branch(line.topic) != "orders":
        return None
    try:
        return order_decoder.decode(line.message)
    except msgspec.DecodeError as error:
        raise InputError(f"{place}: not an order: {str(error).replace('`$.', '`')}") from None


def orders_in(path: Path) -> list[Order]:
    """A log's orders and cancellations, each once however often it was delivered."""
    found = (order_in(line, f"{path}, line {number}") for number, line in read_log(path))
    return list({order.id: order for order in found if order}.values())


class _Typed(msgspec.Struct):
    type: object = None


_ORDER_TYPES = (OrderIssued.__struct_config__.tag, OrderCancelled.__struct_config__.tag)
