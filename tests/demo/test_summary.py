import re

from rich.console import Console

from relocd.demo.story import Story
from relocd.demo.summary import print_summary
from relocd.simulation.scenario import Scenario
from relocd.simulation.study import simulate
from tests.support.simulated import START, call, play, roster
from tests.support.towns import strip


def test_the_summary_sets_the_calls_seen_beside_the_same_calls_under_home(tmp_path):
    town = strip(tmp_path, units=roster(U1="D"))
    played = play(town, call("a", 0, 0), call("b", 9000, 0), policy="dmexclp")
    story = Story(town, START, lambda _: None)
    story.reached = list(played.reached.values())
    longer = simulate(town, ["home", "dmexclp"], Scenario(days=5))
    console = Console(width=200, color_system=None)
    with console.capture() as shown:
        print_summary(console, "dmexclp", played.service, story, longer)
    assert re.findall(r"(\d) \(\d+%\) +(\d+:\d\d)", shown.get()) == [("2", "12:00"), ("1", "6:00")]
    assert re.search(r"Over 5 simulated days.*dmexclp had \d+% fewer late calls", shown.get())
