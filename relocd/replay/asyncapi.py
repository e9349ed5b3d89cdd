"""The MQTT interface as an AsyncAPI 3 document, made from the classes that the daemon uses."""

from datetime import datetime
from typing import Any, NamedTuple, get_args

import msgspec

from relocd.engine.advice_messages import Advice
from relocd.engine.messages import (
    AlarmList,
    DaemonStatus,
    Decision,
    OrderCancelled,
    OrderIssued,
    Rejection,
)
from relocd.fleet.events import Event

#: Of the interface, which only grows; not of the package.
_VERSION = "1"
_PARAMETERS = {
    "region": "The `name` in region.toml, as it is.",
    "unit": "The unit's id. All but letters, digits and `-_.` is percent-encoded, as UTF-8.",
}


class _Channel(NamedTuple):
    below_root: str
    action: str
    description: str
    kinds: tuple[type, ...]


_ORDERS = (OrderIssued, OrderCancelled)
_CHANNELS = {
    "events": _Channel(
        "events",
        "receive",
        "What the CAD reports, here or on any topic below. A repeated `id` changes nothing.",
        get_args(Event),
    ),
    "orders": _Channel(
        "orders/{unit}", "send", "Sent at least once; a repeat has the same `id`.", _ORDERS
    ),
    "shadowOrders": _Channel(
        "shadow/orders/{unit}", "send", "In shadow mode: the orders it would give.", _ORDERS
    ),
    "decisions": _Channel("decisions", "send", "Each follows its orders.", (Decision,)),
    "shadowDecisions": _Channel(
        "shadow/decisions", "send", "In shadow mode: decisions with their orders.", (Decision,)
    ),
    "advice": _Channel(
        "advice", "send", "It changes nothing, and precedes the decision.", get_args(Advice)
    ),
    "shadowAdvice": _Channel("shadow/advice", "send", "In shadow mode.", get_args(Advice)),
    "rejected": _Channel("rejected", "send", "Why a message was not used.", (Rejection,)),
    "alarms": _Channel("alarms", "send", "Retained, and sent at each change.", (AlarmList,)),
    "status": _Channel("status", "send", "Retained, and the last will.", (DaemonStatus,)),
}


def document() -> dict[str, Any]:
    kinds = list(dict.fromkeys(kind for each in _CHANNELS.values() for kind in each.kinds))
    references, schemas = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}"
    )
    # msgspec names the format only of a time that is declared to have a zone. All of ours do.
    for kind in kinds:
        for field in msgspec.structs.fields(kind):
            if datetime in (field.type, *get_args(field.type)):
                schemas[kind.__name__]["properties"][field.encode_name]["format"] = "date-time"
    messages = {
        kind.__name__: {"name": _name(kind), "payload": reference}
        for kind, reference in zip(kinds, references, strict=True)
    }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "relocd",
            "version": _VERSION,
            "description": "Events in, relocation orders out. Unknown fields are to be ignored.",
        },
        "defaultContentType": "application/json",
        "servers": {"broker": _server()},
        "channels": {name: _channel(channel) for name, channel in _CHANNELS.items()},
        "operations": {
            channel.action + name[0].upper() + name[1:]: {
                "action": channel.action,
                "channel": {"$ref": f"#/channels/{name}"},
                "bindings": {"mqtt": {"qos": 1, "retain": name in ("status", "alarms")}},
            }
            for name, channel in _CHANNELS.items()
        },
        "components": {"messages": messages, "schemas": schemas},
    }


def document_text() -> str:
    """What `relocd asyncapi` prints."""
    return msgspec.json.format(msgspec.json.encode(document())).decode() + "\n"


def _name(kind: Any) -> str:
    return str(kind.__struct_config__.tag or kind.__name__)


def _server() -> dict[str, Any]:
    return {
        "host": "{host}",
        "protocol": "mqtt",
        "protocolVersion": "3.1.1",
        "variables": {"host": {"default": "127.0.0.1:1883", "description": "As in `--mqtt`."}},
    }


def _channel(channel: _Channel) -> dict[str, Any]:
    address = f"relocd/{{region}}/{channel.below_root}"
    return {
        "address": address,
        "description": channel.description,
        "parameters": {
            name: {"description": text}
            for name, text in _PARAMETERS.items()
            if f"{{{name}}}" in address
        },
        "messages": {
            kind.__name__: {"$ref": f"#/components/messages/{kind.__name__}"}
            for kind in channel.kinds
        },
    }
