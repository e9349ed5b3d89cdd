"""What runs in a worker: it is told the policy, and then answers one request at a time."""

import gc
import os
import pickle
import socket
import struct
import traceback
from contextlib import suppress
from typing import NamedTuple

import msgspec

from relocd.engine.plan_requests import PlanRequest
from relocd.errors import RelocdError
from relocd.policies.policy import Policy
from relocd.policies.rules import Rules
from relocd.region.region import Region

#: Each message on a worker's socket starts with its length.
LENGTH = struct.Struct("!I")
#: A reply starts with one of these. An error's text follows.
GOOD, BAD_INPUT, BUG = b"+", b"-", b"!"

_decoder = msgspec.msgpack.Decoder(PlanRequest)


class WorkerConfig(NamedTuple):
    """What a worker needs to build its policy."""

    kind: type[Policy]
    region: Region
    rules: Rules


class Solver:
    """The first request is a pickled `WorkerConfig`, and each after it a `PlanRequest`."""

    def __init__(self) -> None:
        self._policy: Policy | None = None

    def reply(self, request: bytes) -> bytes:
        try:
            if policy := self._policy:
                situation = _decoder.decode(request).situation(policy.region)
                return GOOD + msgspec.msgpack.encode(policy.plan(situation))
            kind, region, rules = pickle.loads(request)
            policy = kind(region, rules)
            policy.warm()
            self._policy = policy
        except RelocdError as error:
            return BAD_INPUT + str(error).encode(errors="replace")
        except Exception:
            return BUG + traceback.format_exc().encode(errors="replace")
        return GOOD


def main() -> None:
    """Standard output is the socket to the daemon, which no stray `print` may reach."""
    channel, solver = socket.socket(fileno=os.dup(1)), Solver()
    os.dup2(2, 1)
    requests, is_warm = channel.makefile("rb"), False
    with suppress(ConnectionError):
        while header := requests.read(LENGTH.size):
            reply = solver.reply(requests.read(LENGTH.unpack(header)[0]))
            channel.sendall(LENGTH.pack(len(reply)) + reply)
            if not is_warm:
                is_warm = True
                gc.freeze()
                # The daemon, the broker and Redis go first when cores are few.
                with suppress(OSError):
                    os.nice(5)
