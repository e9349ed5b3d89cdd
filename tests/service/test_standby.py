"""Two daemons on one region, and two regions on one pair of servers."""

import msgspec
import pytest
import redis

from relocd.service.leadership.lease import Holder
from relocd.service.servers.embedded import free_port
from relocd.service.storage.keys import Keys
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates
from tests.support.towns import write_strip

pytestmark = pytest.mark.usefixtures("quick_workers")


def test_the_standby_takes_over_from_a_killed_leader_with_nothing_lost(each_stage, town):
    cad, leader = each_stage.cad(), each_stage.relocd(town, policy="ddsm")
    first_lease = leader.logged("leading")["lease"]
    standby = inside(each_stage, town)
    assert standby.logged("standby")["leader_pid"] == leader.popen.pid
    first, second = posted_pair(cad)
    wait_for(lambda: first in standby.units, "the standby to follow the state")
    assert not standby.health().online
    leader.kill()
    cad.decision(cad.status(first, "dispatched"))
    assert [(o["unit"], o["to"]) for o in wait_for(cad.orders).values()] == [(second, "B")]
    assert standby.logged("leading")["lease"] > first_lease
    wait_for(lambda: cad.on("status")[-1]["state"] == "online")


def test_a_paused_leader_that_wakes_up_issues_nothing(debian, town):
    cad, leader = debian.cad(), debian.relocd(town, policy="ddsm")
    leader.online()
    standby = inside(debian, town)
    standby.logged("standby")
    first, second = posted_pair(cad)
    leader.pause()
    # It lies in the paused leader's socket, to be decided when that wakes up.
    cause = cad.status(first, "dispatched")
    standby.online()
    wait_for(cad.orders)
    leader.resume()
    leader.logged("lease lost"), leader.logged("standby")
    assert not leader.logs("order issued") and not leader.logs("broker down")
    assert [(order["unit"], order["to"]) for order in cad.on("orders")] == [(second, "B")]
    assert [each["cause"] for each in cad.on("decisions")].count(cause) == 1
    assert len(standby.logs("online")) == 1

    # A leader that is stopped hands over, and the woken one is as good as new.
    standby.stop()
    leader.logged("online", 2)
    assert relocates(cad)


def test_an_emptied_redis_is_refilled_by_the_leader_and_not_seized_by_the_standby(stage, town):
    cad, leader = stage.cad(), inside(stage, town).online()
    standby = inside(stage, town)
    first, second = posted_pair(cad)
    wait_for(lambda: first in standby.units)
    with redis.Redis.from_url(stage.redis.url) as client:
        client.flushall()
    leader.logged("redis refilled")
    assert cad.moves(cad.status(first, "dispatched")) == {second: "B"}
    assert not standby.logs("leading")


def test_a_lease_that_is_not_renewed_ends_whatever_the_clock_of_redis_says(stage, town):
    dead = Holder("gone", "far", "", 1, beat=1)
    with redis.Redis.from_url(stage.redis.url) as client:
        client.set(Keys("strip").lease, msgspec.json.encode(dead), ex=3600)
    daemon = inside(stage, town).online()
    assert daemon.logged("standby")["leader_host"] == "far"


def test_a_shadow_daemon_on_a_live_ones_redis_says_that_it_is_no_trial(stage, town):
    inside(stage, town).online()
    assert inside(stage, town, mode="shadow").logged("alarm")["alarm"] == "second_daemon"


def test_a_leader_cut_off_from_the_broker_makes_way(stage, town):
    cut_off = inside(stage, town, mqtt=f"mqtt://127.0.0.1:{free_port()}")
    cut_off.logged("leading")
    inside(stage, town).online()
    cut_off.logged("making way for the standby")
    assert relocates(stage.cad())


def test_regions_share_a_broker_and_a_redis_without_meeting(each_stage, town, tmp_path):
    other_town = write_strip(tmp_path / "other", name="strip{2}")
    daemons = [inside(each_stage, folder) for folder in (town, other_town)]
    cads = [each_stage.cad(name) for name in ("strip", "strip{2}")]
    for daemon, cad, unit in zip(daemons, cads, "XY", strict=True):
        daemon.online()
        assert list(cad.moves(cad.status(unit, "available", id="the same id"))) == [unit]
    assert [list(daemon.units) for daemon in daemons] == [["X"], ["Y"]]
    assert [len(cad.orders()) for cad in cads] == [1, 1]
