from contextlib import closing

from tests.console.room import Room
from tests.support.cad import wait_for
from tests.support.servers import Stage

PIN = {"type": "unit.pin", "unit": "U1", "pinned": True}


def test_a_standby_shows_the_leader_s_fleet_and_takes_no_action(open_room):
    leader = open_room(policy="home")
    leader.post_units(U1="A")
    is_standing_by = lambda daemon: daemon.health().role == "standby"  # noqa: E731
    standby = open_room(town={"name": leader.name}, policy="home", is_ready=is_standing_by)
    assert standby.state(lambda state: state["units"])["coverage"]["once"] == 0.5
    assert standby.get("timeline")["samples"][-1]["free_units"] == 1
    status, _, view = standby.request("/api/actions", PIN)
    assert (status, view["error"]) == (503, "nothing was done: this daemon is not online")


def test_the_console_follows_a_reload_and_outlasts_redis(tmp_path):
    with Stage(tmp_path) as stage, closing(Room(stage, policy="home")) as room:
        room.post_units(U1="A")
        edition = room.get("region")["edition"]
        config = room.folder / "region.toml"
        config.write_text(config.read_text().replace("r2_s = 800", "r2_s = 300"))
        room.reload()
        state = room.state(lambda state: state["edition"] != edition)
        assert state["coverage"]["levels"] == "2100"
        assert room.get("region")["standards"]["r2_s"] == 300

        stage.redis.kill()
        assert room.state(lambda state: not state["health"]["redis"])["units"] == state["units"]
        status, _, view = room.request("/api/today")
        assert (status, "Redis" in view["error"]) == (503, True)
        stage.redis.start()
        wait_for(lambda: room.request("/api/today")[0] == 200, "the journal")
