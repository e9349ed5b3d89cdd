import gzip
import json
from itertools import pairwise

import numpy as np
import pytest

from relocd.console.road_lines import road_lines, zipped_road_lines
from relocd.errors import RelocdError
from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from tests.support.towns import strip


def test_every_road_is_drawn_once_and_faster_roads_rank_higher(tmp_path):
    region = load_region(write_city(tmp_path, CitySpec(seed=1)))
    roads = region.roads()
    steps = [tuple(each) for each in np.round(roads.node_at * 1e5).astype(int).tolist()]
    edges = roads.normal.tocoo()
    pace = {
        frozenset((steps[a], steps[b])): seconds / np.hypot(*np.subtract(steps[a], steps[b]))
        for a, b, seconds in zip(edges.row, edges.col, edges.data, strict=True)
    }
    ranks = [
        [
            frozenset(pair)
            for line in lines
            for pair in pairwise(map(tuple, np.cumsum(np.reshape(line, (-1, 2)), axis=0).tolist()))
        ]
        for lines in road_lines(region)
    ]
    drawn = [road for rank in ranks for road in rank]
    assert (len(drawn), set(drawn)) == (len(pace), set(pace))
    paces = [np.mean([pace[road] for road in rank]) for rank in ranks if rank]
    assert len(paces) > 1
    assert paces == sorted(paces, reverse=True)


async def test_the_roads_come_from_another_process_which_says_what_it_cannot_read(tmp_path):
    region = strip(tmp_path)
    lines = json.loads(gzip.decompress(await zipped_road_lines(region)))["lines"]
    assert lines == road_lines(region)
    (tmp_path / "edges.csv").unlink()
    with pytest.raises(RelocdError, match=r"edges\.csv"):
        await zipped_road_lines(region)
