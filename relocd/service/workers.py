"""Worker processes, each of which answers one question at a time."""

import asyncio
import multiprocessing
import os
import signal
from multiprocessing.connection import Connection
from typing import Protocol

import msgspec

from relocd.engine.questions import Question
from relocd.policies.policy import Policy
from relocd.policies.rules import Rules
from relocd.policies.situation import Plan
from relocd.region.region import Region


class Worker(Protocol):
    async def start(self) -> None:
        """Returns when it is ready to answer at full speed."""

    async def plan(self, question: Question) -> Plan: ...

    def stop(self) -> None: ...


class ProcessWorker:
    def __init__(self, policy: Policy) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, self._far_end = context.Pipe()
        recipe = (self._far_end, type(policy), policy.region, policy.rules)
        self._process = context.Process(target=_serve, args=recipe, daemon=True)

    async def start(self) -> None:
        await asyncio.to_thread(self._process.start)
        self._far_end.close()
        await self._reply()

    async def plan(self, question: Question) -> Plan:
        self._pipe.send_bytes(msgspec.msgpack.encode(question))
        return msgspec.msgpack.decode(await self._reply(), type=Plan)

    def stop(self) -> None:
        if self._process.pid:
            self._process.kill()
            self._process.join()

    async def _reply(self) -> bytes:
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(self._pipe, ready.set)
        try:
            await ready.wait()
        finally:
            loop.remove_reader(self._pipe)
        return self._pipe.recv_bytes()


def _serve(pipe: Connection, kind: type[Policy], region: Region, rules: Rules) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    policy, decoder = kind(region, rules), msgspec.msgpack.Decoder(Question)
    policy.warm()
    # The daemon, the broker and Redis go first when cores are few.
    os.nice(5)
    try:
        pipe.send_bytes(b"ready")
        while True:
            situation = decoder.decode(pipe.recv_bytes()).situation(region)
            pipe.send_bytes(msgspec.msgpack.encode(policy.plan(situation)))
    except (EOFError, ConnectionError):
        return
