"""Commits, the lease and the journal, against a real Redis."""

import msgspec
import pytest
from redis.asyncio import Redis

from relocd.errors import InputError
from relocd.service.leadership import lease
from relocd.service.leadership.lease import Holder
from relocd.service.mqtt.topics import Message
from relocd.service.settings import Settings
from relocd.service.storage.journal import Entry, Journal
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Memory, Notes
from relocd.service.storage.redis_client import PlainRedis
from relocd.service.storage.retention import Retention
from relocd.service.storage.store import LeaseLostError, Store
from tests.support.desk import Desk
from tests.support.towns import at, strip

KEYS = Keys("strip")


@pytest.fixture
async def redis(each_stage):
    async with Redis.from_url(each_stage.redis.url) as client:
        yield client


@pytest.fixture
def desk(tmp_path):
    return Desk(strip(tmp_path / "town"), "home")


async def new_leader(redis, most_ids=100, memory=None):
    await redis.delete(KEYS.lease)
    store = Store(
        redis, KEYS, await lease.acquire(redis, KEYS, Holder.new()), memory or Memory(most_ids)
    )
    return store, await store.load()


async def commit(store, desk, *events, messages=()):
    entries = []
    for event in events:
        desk.engine.handle(event)
        store.memory.event_ids.add(event.id)
        entries.append(Entry(event, desk.engine.state.fleet.now))
    prepared = store.prepare(desk.engine.state, "live", entries, list(messages))
    await store.send(prepared, desk.engine.state, "live")
    return prepared


async def ids(redis, *span, **options):
    return [entry.event.id async for _, entry in Journal(redis, "strip").read(*span, **options)]


async def test_the_next_leader_finds_the_state_the_ids_and_the_unsent_messages(redis, desk):
    store, _ = await new_leader(redis, most_ids=2)
    unsent = [Message("a/orders/é", b'{"line": "one\\ntwo"}')]
    await commit(store, desk, desk.event("unit.status", unit="Z", status="available", site="A"))
    await commit(store, desk, desk.event("call.received", call="C:1", **at(1)), messages=unsent)
    await commit(store, desk, desk.event("unit.status", unit="A\0", status="available"))
    successor, state = await new_leader(redis)
    assert state == desk.engine.state
    assert list(state.fleet.units) == ["Z", "A\0"]
    assert list(successor.memory.event_ids.in_order) == ["e2", "e3"]
    assert list(successor.memory.outbox.unsent()) == unsent


async def test_a_copy_of_a_commit_changes_nothing_however_late_it_comes(redis, desk):
    store, _ = await new_leader(redis)
    first = await commit(store, desk, desk.event("unit.status", unit="U", status="on_break"))
    await store._run(first)
    await commit(store, desk, desk.event("unit.status", unit="U", status="dispatched"))
    await store._run(first)
    assert (await new_leader(redis))[1] == desk.engine.state
    assert await redis.lrange(KEYS.event_ids, 0, -1) == [b"e1", b"e2"]


@pytest.mark.parametrize("mishap", [None, "SCRIPT FLUSH", "CLIENT KILL TYPE normal"])
async def test_waking_redis_changes_nothing_and_is_never_taken_for_a_commits_answer(
    redis, desk, monkeypatch, mishap
):
    monkeypatch.setattr("relocd.service.storage.store._IDLE_S", 0)
    port = redis.connection_pool.connection_kwargs["port"]
    async with PlainRedis(host="127.0.0.1", port=port) as ours:
        store, _ = await new_leader(ours)
        await commit(store, desk, desk.event("unit.status", unit="U", status="on_break"))
        before = await redis.hgetall(KEYS.state)
        if mishap:
            await redis.execute_command(*mishap.split())
        await store.rouse()
        await store.rouse()
        assert await redis.hgetall(KEYS.state) == before
        for status in ("dispatched", "on_scene"):
            await commit(store, desk, desk.event("unit.status", unit="U", status=status))
            await store.rouse()
        assert await ids(redis) == ["e1", "e2", "e3"]
        assert (await new_leader(redis))[1] == desk.engine.state
        with pytest.raises(LeaseLostError):
            await commit(store, desk, desk.event("unit.status", unit="U", status="off_duty"))


async def test_a_commit_of_more_than_one_call_can_carry_is_stored_whole(redis, desk):
    store, _ = await new_leader(redis, most_ids=1100)
    calls = [desk.event("call.received", call=f"C{n}", **at(1)) for n in range(1200)]
    unsent = [Message("a/b", b"%d" % n) for n in range(1200)]
    await commit(store, desk, *calls, messages=unsent)
    successor, state = await new_leader(redis, most_ids=2000)
    assert state.fleet.calls == desk.engine.state.fleet.calls
    assert list(successor.memory.event_ids.in_order) == [call.id for call in calls[100:]]
    assert list(successor.memory.outbox.unsent()) == unsent


async def test_a_deposed_leader_can_neither_commit_nor_touch_the_lease(redis, desk):
    old, _ = await new_leader(redis)
    assert isinstance(await lease.acquire(redis, KEYS, Holder.new()), Holder)
    await new_leader(redis)
    with pytest.raises(LeaseLostError):
        await commit(old, desk, desk.event("unit.status", unit="U", status="on_break"))
    with pytest.raises(LeaseLostError):
        await old.renew(Holder.new(), life_s=0)
    assert await redis.exists(KEYS.lease)
    assert await ids(redis) == []


async def test_the_lease_of_a_dead_neighbour_is_taken_at_once_but_not_a_strangers(redis):
    me = Holder.new()
    if not me.pid_space:
        pytest.skip("this system does not tell which processes are neighbours")
    dead = msgspec.structs.replace(Holder.new(), pid=2**22 + 1)
    # In another container of this host, its id means another process.
    strangers = [msgspec.structs.replace(dead, **{key: "far"}) for key in ("host", "pid_space")]
    for holder, is_taken in (*((each, False) for each in strangers), (dead, True)):
        await redis.set(KEYS.lease, msgspec.json.encode(holder))
        assert isinstance(await lease.acquire(redis, KEYS, me), int) == is_taken


async def test_of_two_that_find_the_lease_free_only_one_gets_it(redis, monkeypatch):
    get, fences = redis.get, []

    async def get_and_be_overtaken(key):
        held = await get(key)
        monkeypatch.undo()
        fences.append(await lease.acquire(redis, KEYS, Holder.new()))
        return held

    monkeypatch.setattr(redis, "get", get_and_be_overtaken)
    assert await lease.acquire(redis, KEYS, Holder.new()) is None
    assert [int(await redis.hget(KEYS.state, "fence"))] == fences


async def test_a_token_passes_one_that_a_redis_with_a_wrong_clock_has_given(redis):
    assert await lease.acquire(redis, KEYS, Holder.new(), seen=10**14) == 10**14 + 1


async def test_a_redis_that_fell_back_to_an_older_commit_is_brought_up_to_date(redis, desk):
    store, _ = await new_leader(redis)
    await commit(store, desk, desk.event("unit.status", unit="U", status="on_break"))
    backup = await redis.dump(KEYS.state)
    await commit(store, desk, desk.event("unit.status", unit="V", status="on_break"))
    await redis.restore(KEYS.state, 0, backup, replace=True)
    assert not await store.renew(Holder.new(), 3)
    await commit(store, desk)
    assert (await new_leader(redis))[1] == desk.engine.state


@pytest.mark.parametrize(("field", "value"), [("format", "99"), ("core", "{")])
async def test_a_state_that_cannot_be_read_is_refused_and_left_alone(redis, desk, field, value):
    await commit((await new_leader(redis))[0], desk)
    await redis.hset(KEYS.state, field, value)
    with pytest.raises(InputError, match=r"newer relocd|damaged"):
        await new_leader(redis)


async def test_the_journal_is_read_in_order_by_time_and_kept_within_its_limits(redis, desk):
    store, _ = await new_leader(redis)
    events, start = [], desk.now.timestamp()
    for minute in range(100):
        events += [
            desk.event("unit.position", ago_s=-60 * minute, unit="U", **at(1)) for _ in "abc"
        ]
        events.append(desk.event("clock.tick", ago_s=-60 * minute))
    await commit(store, desk, *events)
    every = [event.id for event in events]
    assert await ids(redis) == every
    assert await ids(redis, newest_first=True) == every[::-1]
    assert await ids(redis, start + 60, start + 120) == every[4:12]
    assert await ids(redis, None, start + 60, positions=False, newest_first=True) == ["e8", "e4"]
    place = [place async for place, _ in Journal(redis, "strip").read()][149]
    assert await ids(redis, start, after=place) == every[150:]

    limits = Settings("", positions_mb=0.002, journal_days=1 / 24)
    await Retention(redis, KEYS).trim(limits, Notes(), start + 99 * 60)
    assert await ids(redis, positions=False) == every[39 * 4 + 3 :: 4]
    sizes = [len(fields[b"entry"]) for _, fields in await redis.xrange(KEYS.positions)]
    assert 2000 - max(sizes) < sum(sizes) <= 2000


async def test_the_journal_goes_on_in_a_restored_redis_whose_entries_are_dated_later(redis, desk):
    async def commit_at(store, now):
        entry = Entry(desk.event("site.status", site="A", open=True), now)
        prepared = store.prepare(desk.engine.state, "live", [entry], [])
        await store.send(prepared, desk.engine.state, "live")

    await commit_at((await new_leader(redis))[0], 5000)
    backup = {key: await redis.dump(key) for key in await redis.keys()}
    await redis.flushall()
    # This leader's clock has been set back, and it has never seen the entry of the backup.
    store, _ = await new_leader(redis)
    await commit_at(store, 1000)
    await redis.flushall()
    for key, value in backup.items():
        await redis.restore(key, 0, value)

    await commit_at(store, 1001)
    await commit_at(store, 1002)
    assert await ids(redis) == ["e1", "e3", "e4"]
    assert await ids(redis, 1001, 1001) == ["e3"]
