import re
from types import SimpleNamespace

import pytest
from rich.cells import cell_len
from rich.console import Console

from relocd.demo.citymap import CityMap
from relocd.demo.story import Story
from relocd.demo.view import View
from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.desk import Desk
from tests.support.simulated import START, call, roster
from tests.support.towns import strip


@pytest.mark.parametrize(("width", "height"), [(80, 24), (200, 60), (30, 8), (10, 3)])
def test_the_view_fits_any_terminal_and_shows_names_as_text(tmp_path, width, height):
    sites = {"A": {"name": "[red]\x1b[2JMill"}}
    town = strip(tmp_path, sites=sites, units=roster(U1="A", U2="D"))
    story, engine = Story(town, START, lambda _: None), Engine(make_policy("home", town, Rules()))
    scenario = Scenario(days=0.002, start=START, calls=(call("C7", 60, 3),))
    service = SimulatedService(town, scenario, on_reached=story.note_reached)
    for event, _ in steer(service, engine):
        story.watch(event)
    daemon = SimpleNamespace(
        engine=engine,
        region=town,
        addresses=SimpleNamespace(http="http://127.0.0.1:1"),
        settings=SimpleNamespace(policy="home"),
    )
    console = Console(width=width, height=height, color_system=None)
    with console.capture() as shown:
        console.print(View(console, daemon, service, story, 60).frame())
    rows = shown.get().splitlines()
    assert len(rows) <= max(height, 7)
    assert max(map(cell_len, rows)) <= width
    if width >= 80:
        for text in ("at [red] [2JMill (A)", "on scene C7", "U2 reaches C7", "127.0.0.1:1"):
            assert text in shown.get()


def test_on_a_small_map_the_numbers_of_units_at_one_post_stay_apart(tmp_path):
    town = strip(tmp_path, sites={"B": {"capacity": 5}})
    desk = Desk(town, "home")
    desk.roll_call(U1="B", U2="B", U12="B", U3="B", U14="B")
    drawn = CityMap(town, 32, 11).draw(desk.engine).plain
    assert sorted(map(int, re.findall(r"\d+", drawn))) == [1, 2, 3, 12, 14]
