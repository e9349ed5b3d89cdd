from collections import Counter

import numpy as np

from relocd.datafiles import DataFile
from relocd.importing.lists import no_places
from relocd.importing.proposals import Siting, add_posts, write_fleet
from relocd.importing.report import Report
from relocd.region.straight import Straight
from tests.support.towns import at

TOWNS = np.array([list(at(km).values()) for km in (0, 30, 60, 90)])


def test_posts_go_to_the_towns_that_no_site_is_near():
    sites = no_places()
    sites.add_proposals("F", ["Fire"], TOWNS[:1], "fire station on the map")
    add_posts(sites, Siting(TOWNS, np.array([4, 1, 3, 2]), 480, Straight(60, 90)), None, Report())
    assert (sites.ids, sites.stations.tolist()) == (["F1", "P1", "P2", "P3"], [0])
    assert (sites.at == TOWNS[[0, 2, 3, 1]]).all()


def test_homes_follow_the_load_as_far_as_there_is_room(tmp_path):
    def homes(capacity):
        sites = no_places()
        sites.add_proposals("S", ["", ""], TOWNS[:2], "")
        sites.extra["capacity"] = [capacity] * 2
        write_fleet(
            tmp_path, sites, Siting(TOWNS[:2], np.array([4, 1]), 480, Straight(60, 90)), [""] * 12
        )
        return Counter(DataFile(tmp_path / "units.csv", []).texts("home"))

    assert homes(12)["S1"] in (8, 9)
    assert homes(7) == {"S1": 7, "S2": 5}
