"""Latitude and longitude in scenarios, tables and flags, and plans in degrees."""

import json
import math
import random
from itertools import pairwise

import pytest
from earth import apart
from scenario_files import write, write_map

from bridge_planner import BadInput, load_scenario
from bridge_planner.cli.main import main
from bridge_planner.errors import DoubtfulInput
from bridge_planner.geodesy import Datum, LatLon

pytestmark = pytest.mark.filterwarnings("error::bridge_planner.errors.DoubtfulInput")

ENDS = "source: {lat: 47.3, lon: -8.5}\ntarget: {lat: 47.3036, lon: -8.5}\ncomm_radius: 250\n"
SITE = ENDS + "robots: [{name: a, position: {lat: 47.302, lon: -8.501}}]\n"
METRES = (
    "source: [0, 0]\ntarget: [0, 400]\ncomm_radius: 250\nrobots: [{name: a, position: [9, 200]}]\n"
)


def test_links_are_right_to_a_centimetre_anywhere():
    rng = random.Random(1)
    origins = [(90, 0), (-89.999, 20), (0, 180), (-17, -179.999), (60, 6), (0, 0)]
    origins += [(rng.uniform(-90, 90), rng.uniform(-180, 180)) for _ in range(200)]
    for origin in origins:
        datum = Datum(*origin, rng.uniform(-3, 3))
        a = (rng.uniform(-3e4, 3e4), rng.uniform(-3e4, 3e4))
        b = (a[0] + rng.uniform(-700, 700), a[1] + rng.uniform(-700, 700))
        p, q = datum.to_degrees(a), datum.to_degrees(b)
        assert -1e-5 < math.dist(a, b) - apart((p.lat, p.lon), (q.lat, q.lon)) < 0.01
        assert datum.to_metres(p) == pytest.approx(a, abs=1e-5)


def test_a_datums_yaw_is_the_heading_of_x_from_east():
    north, length = LatLon(47.301, 8.5), apart((47.3, 8.5), (47.301, 8.5))
    assert Datum(47.3, 8.5).to_metres(north) == pytest.approx((0, length), abs=1e-6)
    assert Datum(47.3, 8.5, math.pi / 2).to_metres(north) == pytest.approx((length, 0), abs=1e-6)
    assert Datum(47.3, 8.5).to_metres(LatLon(47.3, 8.501))[0] > 75


@pytest.mark.parametrize(
    "table",
    [
        "name,lat,lon\na,47.302,-8.501\n",
        "Longitude;Latitude;Name;Max travel (m)\n-8,501;47,302;a\n",
        "name;lat;lng\na;47.302;-8.501\n",
        "name,lat_deg,long (deg)\na,47.302 N,8.501W\n",
        "name;Lat (°);Lon (°)\na;47,302°;-8,501°\n".encode("cp1252"),
    ],
)
def test_a_table_in_degrees_reads_like_a_list(tmp_path, table):
    write(tmp_path, table, "fleet.csv")
    listed = load_scenario(write(tmp_path, SITE))
    assert load_scenario(write(tmp_path, ENDS + "robots: fleet.csv\n")) == listed
    assert listed.source == (0, 0)
    assert listed.span == pytest.approx(apart((47.3, -8.5), (47.3036, -8.5)), abs=1e-4)


def test_of_both_kinds_of_columns_the_scenarios_kind_is_read(tmp_path):
    table = write(tmp_path, "name,x,y,lat,lon\na,9,200,47.302,-8.501\n", "fleet.csv")
    for text, unused in ((SITE, "'x', 'y'"), (METRES, "'lat', 'lon'")):
        path = write(tmp_path, text)
        with pytest.warns(DoubtfulInput, match=unused):
            assert load_scenario(path, robots=table) == load_scenario(path)


@pytest.mark.parametrize("datum", ["[47.3, -8.5, 0]", "[47.3, -8.5]", "{lat: 47.3, lon: -8.5}"])
def test_a_datum_lets_metres_and_degrees_mix(tmp_path, datum):
    text = METRES.replace("[0, 400]", "{lat: 47.3036, lon: -8.5}") + f"datum: {datum}\n"
    problem = load_scenario(write(tmp_path, text))
    assert problem.target == pytest.approx((0, 400.2), abs=0.1)
    assert problem.robots[0].position == (9, 200)


@pytest.mark.parametrize(
    "text, cause",
    [
        (SITE.replace("{lat: 47.3036, lon: -8.5}", "[0, 9]"), "degrees, but target is in metres"),
        (ENDS + "robots: [{name: a, position: [1, 2]}]", "line 4: robot 'a': source is in degrees"),
        (SITE + "map: floor.yaml\n", "the map is in metres"),
        (SITE.replace("47.302, lon: -8.501", "-8.501, lon: 47.302"), "swapped"),
        (SITE.replace("lat: 47.3,", "lat: 147.3,"), "line 1: source: lat is 147.3"),
        (SITE.replace("47.302", ".nan"), "decimal degrees"),
        (SITE.replace("47.302", "47.302E"), "decimal degrees"),
        (SITE.replace("47.302", "47,302"), "with decimal points"),
        (SITE.replace(", lon: -8.501", ""), "{lat: ..., lon: ...}"),
        (SITE + "datum: [47.3, -8.5, 90]\n", "in radians"),
        (METRES.replace("[0, 0]", "[5e5, 5e6]") + "datum: [47, 8]\n", "km of datum"),
    ],
)
def test_refusals(tmp_path, text, cause):
    write_map(tmp_path)
    with pytest.raises(BadInput) as refused:
        load_scenario(write(tmp_path, text))
    assert cause in str(refused.value)


@pytest.mark.parametrize(
    "source, target",
    [
        ((47.3, 8.5), (47.3036, 8.5)),
        ((-122.4, 37.8), (-122.39, 37.8)),
        ((-17, 179.99), (-17, -179.99)),
    ],
)
def test_degrees_typed_as_metres_are_warned_of(tmp_path, source, target):
    with pytest.warns(DoubtfulInput, match="the ends are read as metres"):
        load_scenario(write(tmp_path, METRES), source=source, target=target)


def test_a_table_of_degrees_titled_x_and_y_is_warned_of(tmp_path):
    table = write(tmp_path, "name,x,y\na,8.5,47.3\nb,8.501,47.302\n", "fleet.csv")
    with pytest.warns(DoubtfulInput, match="the robots are read as metres"):
        load_scenario(write(tmp_path, METRES), robots=table)


@pytest.mark.parametrize(
    "target",
    [["lat=47.304", "lon=-8.5"], ["{lat: 47.304, lon: -8.5}"], ["Longitude=8,5W", "lat=47,304"]],
)
def test_flags_take_degrees_and_plans_come_back_in_them(tmp_path, capsys, target):
    line = ["solve", str(write(tmp_path, SITE)), "--target", *target]
    assert main([*line, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    (hub,) = record["hubs"]
    assert (hub["lat"], hub["lon"]) == pytest.approx((47.302, -8.5), abs=1e-7)
    assert hub["travel"] == pytest.approx(apart((47.302, -8.501), (47.302, -8.5)), abs=0.01)
    assert record["datum"] == [47.3, -8.5, 0]
    assert main(line) == 0
    assert "47.30400000  -8.50000000" in capsys.readouterr().out


def test_geojson_holds_the_plan_and_is_cut_at_the_date_line(tmp_path):
    text = (
        SITE.replace("-8.501", "-179.9999")
        .replace("-8.5", "179.999", 1)
        .replace("-8.5", "-179.999")
    )
    out = tmp_path / "plan.geojson"
    assert main(["solve", str(write(tmp_path, text)), "--geojson", str(out)]) == 0
    features = json.loads(out.read_text())["features"]
    by_kind = {
        kind: [f for f in features if f["properties"]["kind"] == kind]
        for kind in ("end", "hub", "link")
    }
    source, target, hub = (
        f["geometry"]["coordinates"][::-1] for f in by_kind["end"] + by_kind["hub"]
    )
    assert source + target == pytest.approx([47.3, 179.999, 47.3036, -179.999], abs=1e-9)
    for link, span in zip(by_kind["link"], pairwise([source, hub, target]), strict=True):
        assert link["properties"]["length"] == pytest.approx(apart(*span), abs=1e-3)
        assert link["properties"]["length"] <= 250.001
    (cut,) = (f["geometry"] for f in by_kind["link"] if f["geometry"]["type"] == "MultiLineString")
    (_, leaves), (enters, _) = cut["coordinates"]
    assert (leaves[0], enters[0], leaves[1]) == (180, -180, enters[1])


def test_geojson_needs_degrees_and_replaces_no_input(tmp_path, capsys):
    path = str(write(tmp_path, METRES))
    assert main(["solve", path, "--geojson", str(tmp_path / "out.geojson")]) == 2
    assert main(["solve", path, "--geojson", path, "--datum", "47", "8", "0"]) == 2
    errors = capsys.readouterr().err
    assert "needs lat and lon" in errors and "input file" in errors
    assert load_scenario(path).datum is None
