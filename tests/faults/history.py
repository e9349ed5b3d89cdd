"""One history: rounds of faults that overlap, each followed by a check of what must hold."""

import asyncio
import heapq
import json
import random
import time
from collections import Counter
from contextlib import suppress

import redis

from relocd.service.clients import connect_redis
from relocd.service.settings import Settings
from relocd.service.storage.journal import Journal
from relocd.service.storage.keys import Keys
from relocd.service.storage.stored_state import read_state
from tests.faults import faults
from tests.faults.machines import POLICY, SPEED, Clock, Host
from tests.faults.servers import Servers, client_of
from tests.faults.true_fleet import TrueFleet
from tests.support.cad import PATIENCE_S

KEYS = Keys("strip")
_EVENT_S = 0.4
_DOUBTS = {"picture_in_doubt", "ids_reused"}
# No daemon could know what these take away.
_TAKE_EVENTS = {"empty_broker", "kill_broker", "reuse_ids", "send_deadly_message"}
# A leader that lives on makes good what these take away.
_TAKE_COMMITS = {"empty_redis", "restore_old_redis"}
_TAKE_MEMORY = {"kill_leader", "kill_both", "stop_leader", "pause_leader", "send_deadly_message"}


class History:
    """`play` raises `AssertionError` at the first thing that does not hold."""

    def __init__(self, seed, stage, nursery):
        self._dice = dice = random.Random(seed)
        #: Each round's faults, and counts of faults and of what came of them.
        self.rounds, self.counts = [], Counter()
        self.servers, folder = Servers(stage, has_sentinel=seed % 2), stage.new_folder("daemons")
        self._has_sequence = seed % 3 == 0
        self.cad = stage.cad(url=self.servers.broker.url)
        self.fleet = TrueFleet(
            self.cad, Clock(folder / "cad.clock"), random.Random(seed), self._has_sequence
        )
        settings = {"region": str(nursery.town), "policy": POLICY, "http": "off", "workers": 1}
        settings |= {"mqtt": self.servers.broker.url, "redis": self.servers.redis_url}
        machines = dice.choice(["aa", "ab"])
        self.hosts = [
            Host(nursery, name, Clock(folder / f"{name}.clock"), folder / f"{n}.log", settings)
            for n, name in enumerate(machines)
        ]
        for host in self.hosts:
            stage.callback(host.kill)
        self._leader, self._heard_before, self._journalled = self.hosts[0], 0, 0
        self._said, self._forks_excused = {}, False

    def play(self, rounds):
        for host in self.hosts:
            host.start()
        self.wait(lambda: self._status().get("state") == "online", "the first leader")
        self._put_right()
        self.servers.back_up()
        for _ in range(rounds):
            self._check(self._strike())

    def leader(self):
        with suppress(redis.RedisError, TypeError), client_of(self.servers.master) as client:
            pid = json.loads(client.get(KEYS.lease))["pid"]
            self._leader = next((host for host in self.hosts if host.pid == pid), self._leader)
        return self._leader

    def wait(self, condition, what, patience_s=PATIENCE_S):
        deadline = time.monotonic() + patience_s
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self._pass(0.03)
        return value

    def _pass(self, real_s):
        time.sleep(real_s)
        for host in self.hosts:
            host.supervise()

    def _strike(self):
        """Returns the names of the faults, when all have healed."""
        dice, servers = self._dice, self.servers
        groups = [faults.OF_DAEMONS, faults.OF_CLOCKS, faults.OF_MESSAGES]
        groups.append(faults.OF_REDIS + (faults.fail_over,) * 4 * bool(servers.sentinel))
        groups.append(faults.OF_BROKER + (faults.kill_broker,) * self._has_sequence)
        chosen = [dice.choice(group) for group in dice.sample(groups, dice.choice([1, 2, 3, 4, 5]))]
        self.rounds.append(names := [fault.__name__ for fault in chosen])
        self.counts.update(names)
        own_dice = [random.Random(dice.random()) for _ in chosen]
        agenda = [(dice.uniform(0.5, 3), n, f(self, own_dice[n])) for n, f in enumerate(chosen)]
        heapq.heapify(agenda)
        now = event_time = 0
        while agenda:
            is_event = event_time < agenda[0][0]
            due = event_time if is_event else agenda[0][0]
            self._pass((due - now) / SPEED)
            now = due
            if is_event:
                self.fleet.step()
                event_time += dice.expovariate(1 / _EVENT_S)
                continue
            # Often in the middle of an event.
            self.fleet.step()
            time.sleep(dice.uniform(0, 0.004))
            _, number, fault = heapq.heappop(agenda)
            if (lasts_s := next(fault, None)) is not None:
                heapq.heappush(agenda, (now + lasts_s, number, fault))
        return set(names)

    def _check(self, names):
        self.wait(self.servers.is_settled, "Redis to settle")
        self._decided(self.fleet.probe)
        # That may have been in a backlog, after which the alarms are published.
        self.wait(lambda: self._status().get("state") == "online", "a leader to be online")
        self._decided(self.fleet.probe)
        hurts_redis = bool(self.servers.sentinel and names & {f.__name__ for f in faults.OF_REDIS})
        takes_commits = hurts_redis or bool(names & (_TAKE_COMMITS | {"fail_over"}))
        may_fork = takes_commits and bool(names & _TAKE_MEMORY)
        may_lose = may_fork or bool(names & _TAKE_EVENTS)

        def is_true_or_doubted():
            picture = self._picture()
            # A daemon that knows no unit claims nothing, and must ask for a snapshot.
            is_asking = not picture and self._status().get("snapshot_wanted")
            return picture == self.fleet.statuses or (
                may_lose and (self._is_doubted() or is_asking)
            )

        self.wait(is_true_or_doubted, "the picture to be true, or doubted with a cause", 20)
        is_true, is_doubted = self._picture() == self.fleet.statuses, self._is_doubted()
        self.counts["rounds"] += 1
        self.counts["rounds with a wrong picture and an alarm"] += not is_true and is_doubted
        self.counts["rounds with no picture and a request"] += not (is_true or is_doubted)
        self.counts["rounds with a true picture and an alarm"] += is_true and is_doubted
        self.counts["alarms with nothing at risk"] += is_doubted and not may_lose
        self._check_orders(
            may_fork and (is_doubted or not is_true), bool(names & {"empty_broker", "kill_broker"})
        )
        self._check_journal(takes_commits or may_lose)
        ends = [line for host in self.hosts for line in host.logs() if line["event"] == "ended"]
        errors = [x for host in self.hosts for x in host.logs() if x["event"] == "internal error"]
        assert not ends + errors, (ends + errors)[0]
        self._put_right()

    def _check_orders(self, may_fork, may_be_unheard):
        """A fork is a history that Redis lost while no daemon remembered it."""
        heard = self.cad.heard[self._heard_before :]
        self._heard_before += len(heard)
        self._forks_excused |= may_fork
        for topic, body in heard:
            if not topic.startswith("orders"):
                continue
            assert self._said.setdefault(body["id"], body) == body, f"{body['id']} has changed"
            if body["type"] == "order.issued":
                number = body["id"].split("-")[0]
                twins = [number, *([(body["cause"], body["unit"])] if body["cause"] else [])]
                is_single = all(self._said.setdefault(key, body) == body for key in twins)
                assert is_single or self._forks_excused, f"{body['id']} is doubled"
                self.counts["orders given again after a loss, with an alarm"] += not is_single
        if not (may_be_unheard or may_fork):
            orders = {unit.order.id for unit in self._state().fleet.units.values() if unit.order}
            self.wait(lambda: orders <= self.cad.orders().keys(), "an order to reach its crew", 20)

    def _check_journal(self, may_have_gaps):
        async def read():
            async with connect_redis(Settings("", redis=self.servers.redis_url)) as client:
                return Counter([e.event.id async for _, e in Journal(client, "strip").read()])

        if may_have_gaps:
            self._journalled = len(self.fleet.sent)
            return
        stored = asyncio.run(read())
        wanted = {event["id"] for event in self.fleet.sent[self._journalled :]}
        assert not (odd := {each: stored[each] for each in wanted if stored[each] != 1}), odd

    def _put_right(self):
        self._decided(self.fleet.snapshot)
        self.wait(lambda: self._picture() == self.fleet.statuses, "a snapshot to be believed", 20)
        self.wait(lambda: not self._is_doubted(), "the doubt to end", 20)
        self.cad.decision(self.fleet.probe())
        # The posts that were given while the broker was forgetful do not count against it later.
        for unit, status in self.fleet.statuses.items():
            if status == "available" and self._has_unheard_order(unit):
                self.fleet.statuses[unit] = "on_break"
                self.cad.decision(self.fleet.send("unit.status", unit=unit, status="on_break"))

    def _has_unheard_order(self, unit):
        order = self._state().fleet.units[unit].order
        return order and order.id not in self.cad.orders()

    def _decided(self, send):
        """It is sent again now and then, since a broker without our session drops it."""
        for _ in range(PATIENCE_S // 3):
            cause = send()
            with suppress(AssertionError):
                self.wait(lambda: self.cad.decided(cause), "a decision", 3)  # noqa: B023
                return
        raise AssertionError("no daemon decides any more")

    def _state(self):
        def read():
            with suppress(redis.RedisError), client_of(self.servers.master) as client:
                return read_state(client.hgetall(KEYS.state))

        return self.wait(read, "a state in Redis")

    def _picture(self):
        return {unit.id: unit.status for unit in self._state().fleet.units.values()}

    def _status(self):
        return (self.cad.on("status") or [{}])[-1]

    def _is_doubted(self):
        has_alarm = any(name in _DOUBTS for name, _ in self.cad.alarms())
        return has_alarm and self._status().get("snapshot_wanted", False)
