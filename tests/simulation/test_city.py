import numpy as np
import pytest

from relocd.region.geo import distances_km
from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from tests.support.simulated import play


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_same_seed_gives_the_same_city_and_another_seed_another(tmp_path):
    one, again, other = (write_city(tmp_path / f"{n}", CitySpec(n // 2)) for n in range(3))
    assert files(one) == files(again)
    assert files(one)["demand.csv"] != files(other)["demand.csv"]


@pytest.mark.parametrize(
    "spec",
    [
        CitySpec(seed=5, extent_km=10, stations=4, posts=0, hospitals=1, units=11, busy=0.55),
        CitySpec(seed=6, extent_km=40, stations=18, posts=20, hospitals=4, units=14, busy=0.35),
    ],
)
def test_a_city_has_the_size_and_about_the_load_that_were_asked_for(tmp_path, spec):
    city = load_region(write_city(tmp_path, spec))
    assert (len(city.sites), len(city.roster)) == (spec.stations + spec.posts, spec.units)
    assert distances_km(city.demand.at, city.demand.at).max() == pytest.approx(spec.extent_km, 0.15)
    assert city.roads().stranded_nodes == 0
    heaviest_fifth = np.sort(city.demand.weight)[-len(city.demand) // 5 :]
    assert heaviest_fifth.sum() > 0.45 * city.demand.weight.sum()

    played = play(city, calls=None, days=2)
    crews, calls = played.service.crews.values(), [each.call for each in played.reached.values()]
    busy_s = sum(each.on_scene_s + each.transport * each.handover_s for each in calls)
    busy_s += sum(crew.on_calls_s for crew in crews)
    assert busy_s / sum(crew.duty_s for crew in crews) == pytest.approx(spec.busy, rel=0.25)


def test_a_city_without_units_is_refused():
    with pytest.raises(ValueError, match="needs a station, a hospital and a unit"):
        CitySpec(units=0)
