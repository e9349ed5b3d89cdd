"""What a release has stored opens whole."""

import base64
import csv
import json

import pytest
import redis

from relocd import Rules, load_region
from relocd.planning import evaluate
from relocd.policies.lookahead.policy import Lookahead
from relocd.replay import explain, run
from relocd.replay.account import account
from relocd.service.clients import connect_redis
from relocd.service.settings import Settings
from relocd.service.storage.journal import Journal
from tests.replay.tools import event, lines_of, relocd


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def printed(*words):
    done = relocd(*words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def holds(new, old):
    """Whether a JSON value has all of an older one. Fields may have been added."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.fixture
def stored(release, stage):
    """The flags that lead to a Redis with the release's keys in it."""
    with redis.Redis.from_url(stage.redis.url) as client:
        for command in json.loads((release / "redis.json").read_text()):
            name, *words = command.split(" ")
            client.execute_command(name, *map(base64.b64decode, words))
    return "--region", release / "region", "--redis", stage.redis.url


def test_a_daemon_carries_on_from_the_stored_state_and_ids(release, stage, stored):
    stage.relocd(release / "region", clock="events").online()
    cad = stage.cad("town")
    cad.publish(event(30, "unit.status", unit="U1", status="off_duty", time="2026-03-02T08:16:00Z"))
    cad.publish(event(960, "unit.status", unit="U4", status="out_of_service"))
    cad.decision("e960")
    units = printed("status", *stored)["units"]
    assert [(unit["unit"], unit["status"], unit["pinned"]) for unit in units] == [
        ("U1", "available", False),
        ("U2", "on_break", False),
        ("U3", "available", True),
        ("U4", "out_of_service", False),
    ]


def test_the_stored_journal_exports_as_it_did_and_explains_its_orders(release, stored):
    then = lines_of((release / "log.jsonl").read_text())
    assert holds(lines_of(relocd("export", *stored).stdout)[1:], then[1:])
    orders = [line["payload"] for line in then[1:] if line["payload"].get("type") == "order.issued"]
    assert orders
    for order in orders:
        story = printed("explain", order["id"], *stored)
        assert holds(story["order"], order)
        assert len(story["known"]["units"]) == 3
        assert story["weighing"]["chosen"]["to"] == order["to"]


def test_the_exported_log_replays_with_every_event(release):
    log = release / "log.jsonl"
    events = [line for line in lines_of(log.read_text()) if "now" in line]
    result = printed("replay", log, "--region", release / "region", "--workers", 1)
    assert result["rejected"] == []
    assert result["events"] + result["replies_left_out"] == len(events)


@pytest.mark.parametrize("name", ["region", "plan"])
def test_a_written_region_is_read_whole_and_simulates_its_calls(release, name):
    folder, calls = release / name, release / "region/held-out/calls.csv"
    region = load_region(folder)
    assert list(region.sites.ids) == [row["id"] for row in rows(folder / "sites.csv")]
    weights = [float(row["weight"]) for row in rows(folder / "demand.csv")]
    assert region.demand.weight.tolist() == pytest.approx(weights)
    homes = {row["id"]: row["home"] for row in rows(folder / "units.csv")}
    assert {unit: listed.home for unit, listed in region.roster.items()} == homes
    result = printed("simulate", "--region", folder, "--calls", calls, "--policy", "home")
    assert result["policies"]["home"]["calls"] == len(rows(calls))


def test_a_plan_is_worth_what_its_file_says(release):
    plan = json.loads((release / "plan/plan.json").read_text())
    found = evaluate(load_region(release / "plan"), plan["sites"])
    assert (found.once, found.twice) == pytest.approx(
        (plan["evaluation"]["once"], plan["evaluation"]["twice"]), abs=1e-4
    )


async def test_explain_and_replay_say_when_this_release_would_decide_otherwise(
    release, stored, monkeypatch
):
    """A later release is played by a higher revision and a policy that picks the other site."""
    for module in (explain, run):
        monkeypatch.setattr(module, "DECISION_REVISION", 1000)
    monkeypatch.setattr(Lookahead, "choose", lambda _, choices: 1 - choices.start)
    region = load_region(release / "region")
    settings = Settings(str(region.folder), redis=stored[-1], workers=1, rules=Rules(max_moves=0))
    async with connect_redis(settings) as client:
        story = await explain.explain("o1", Journal(client, "town"), region)
    text = "\n".join(account(story, region))
    assert "gives other orders: relocd has changed" in text
    assert "Another release of relocd gave this order" in text
    replay = run.Replay(release / "log.jsonl", settings)
    await replay.play()
    assert "another release of relocd gave them" in "\n".join(replay.warnings())
