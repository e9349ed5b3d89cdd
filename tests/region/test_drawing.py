from xml.etree import ElementTree

import numpy as np

from relocd.region.drawing import Shading, draw_region
from tests.support.towns import at, strip

SVG = "{http://www.w3.org/2000/svg}"


def test_names_stay_text_and_north_is_up(tmp_path):
    region = strip(tmp_path, sites={"A": {"name": "<script>&\x07"}})
    picture = ElementTree.fromstring(draw_region(region, units=np.array([3, 0, 0, 1])))
    marks = {g[0].text: g for g in picture.iter(f"{SVG}g") if len(g) and g[0].text}
    assert marks["<script>&  (A)"][2].text == "3"
    assert float(marks["D"][1].get("cy")) < float(marks["B"][1].get("cy"))


def test_names_of_sites_at_one_place_do_not_hide_each_other(tmp_path):
    region = strip(tmp_path, sites={"C": at(4)})
    picture = ElementTree.fromstring(draw_region(region, names={1: "Elm", 2: "Oak"}, new=[2]))
    elm, oak = ({t.text: t for t in picture.iter(f"{SVG}text")}[each] for each in ("Elm", "Oak"))
    assert abs(float(elm.get("x")) - float(oak.get("x"))) > 20
    assert (oak.get("font-weight"), elm.get("font-weight")) == ("bold", None)


def test_demand_is_drawn_in_its_band(tmp_path):
    shading = Shading("Late calls", np.array([0, 1, 1, -1]), ("few", "many"))
    picture = ElementTree.fromstring(draw_region(strip(tmp_path), shading))
    assert [len(g) for g in picture.iter(f"{SVG}g") if g.get("fill-opacity")] == [1, 2]
