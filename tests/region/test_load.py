import pickle

import pytest

from relocd.errors import InputError
from relocd.region.load import RegionFiles, load_region
from tests.support.towns import strip, write_strip


def problems(folder):
    with pytest.raises(InputError) as caught:
        load_region(folder)
    return str(caught.value)


def test_faults_of_every_file_are_reported_together(tmp_path):
    write_strip(
        tmp_path,
        sites={"B": {"capacity": 1.5}, "C": {"hours": "always"}},
        units=[{"id": "U1", "home": "Z"}],
        week=[{"hour": 168}, {"hour": 2.5}],
        standards={"r1_s": -1, "alpha": 2},
    )
    (tmp_path / "demand.csv").write_text("id,lat,lon\nd,50,8\n")
    (tmp_path / "hospitals.csv").write_text("")
    found = problems(tmp_path)
    for cause in (
        "at `standards.r1_s`",
        "at `standards.alpha`",
        "missing required field `r2_s`",
        "sites.csv, row 3: `capacity` is 1.5",
        "sites.csv, row 4: `hours`",
        "demand.csv: there is no column `weight`",
        "hospitals.csv: the file is empty",
        "units.csv, row 2: `home` is 'Z'",
        "week.csv, row 2: `hour` is 168",
        "week.csv, row 3: `hour` is 2.5",
    ):
        assert found.count(cause) == 1, cause


def test_another_format_stands_in_for_a_csv_file(tmp_path):
    clean, sites = strip(tmp_path), tmp_path / "sites.csv"
    (tmp_path / "Sites.tsv").write_text(sites.read_text().replace(",", "\t"), "utf-16")
    sites.unlink()
    settings = tmp_path / "region.toml"
    settings.write_text(settings.read_text(), "utf-16")
    assert load_region(tmp_path).layout_key == clean.layout_key


def test_one_file_with_its_coordinates_swapped_is_noticed(tmp_path):
    demand = write_strip(tmp_path) / "demand.csv"
    demand.write_text(demand.read_text().replace("lat,lon", "lon,lat"))
    assert "swapped in the sites or in the demand" in problems(tmp_path)


def test_a_misspelt_key_is_noted(tmp_path):
    write_strip(tmp_path, standards={"r1_s": 1, "r2_s": 2, "aplha": 0.5})
    (note,) = RegionFiles(tmp_path).notes
    assert "`standards.aplha`" in note
    assert "is it `alpha`?" in note


def test_a_newer_format_is_refused(tmp_path):
    assert "newer relocd" in problems(write_strip(tmp_path, format=2))


def test_a_region_reaches_a_worker_without_its_tables(tmp_path):
    region = strip(tmp_path)
    to_demand_s = region.travel.to_demand_s
    copy = pickle.loads(pickle.dumps(region))
    assert "travel" not in vars(copy)
    assert (copy.travel.to_demand_s == to_demand_s).all()
