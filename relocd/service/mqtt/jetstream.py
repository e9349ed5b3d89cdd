"""Making the embedded broker behave like others after a lost connection.

NATS sends unacknowledged messages again only when a timer runs out, by which time newer ones have
overtaken them. Resetting a subscription's consumer makes it start over at the oldest of them.
"""

import asyncio
import hashlib
import json
import string
from contextlib import closing
from typing import Any

_CONSUMERS = "$JS.API.CONSUMER.{}.$MQTT_msgs"


async def rewind(nats_port: int, client_id: str) -> None:
    """Raises `OSError` if the server does not answer."""
    async with asyncio.timeout(5):
        reader, writer = await asyncio.open_connection("127.0.0.1", nats_port)

        async def ask(subject: str) -> Any:
            writer.write(f"PUB {subject} reply 0\r\n\r\n".encode())
            while not (line := await reader.readuntil(b"\r\n")).startswith(b"MSG "):
                if line.startswith(b"PING"):
                    writer.write(b"PONG\r\n")
            return json.loads(await reader.readexactly(int(line.split()[-1]) + 2))

        with closing(writer):
            writer.write(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\n')
            try:
                for name in (await ask(_CONSUMERS.format("NAMES"))).get("consumers") or ():
                    if name.startswith(_prefix(client_id)):
                        # What it sent to a connection that it has not yet missed would be stuck.
                        while (await ask(f"{_CONSUMERS.format('INFO')}.{name}")).get("push_bound"):
                            await asyncio.sleep(0.02)
                        await ask(f"{_CONSUMERS.format('RESET')}.{name}")
            except EOFError:
                raise ConnectionError("the embedded broker closed the connection") from None


def _prefix(client_id: str) -> str:
    """How NATS begins the names of a client's consumers."""
    digits = string.digits + string.ascii_uppercase + string.ascii_lowercase
    digest = hashlib.sha256(client_id.encode()).digest()
    return "".join(digits[byte % len(digits)] for byte in digest[:8]) + "_"
