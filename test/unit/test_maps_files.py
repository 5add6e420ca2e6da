"""The map reader. Expected cells follow nav2_map_server; docs/maps.md says where it differs."""

import io
import math
import pickle

import numpy as np
import pytest
from map_images import pgm, png, write_map
from PIL import Image

from bridge_planner import BadInput, SiteMap, load_map
from bridge_planner.geometry import Pose

SHADES = np.array([[0, 89, 90, 205, 206, 255]])
CELLS = [100, 100, -1, -1, 0, 0]


def row_of(tmp_path, content, **keys):
    return load_map(write_map(tmp_path, content, **keys)).cells[0].tolist()


def bmp(shades):
    saved = io.BytesIO()
    Image.fromarray(shades.astype(np.uint8)).save(saved, "BMP")
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        pgm(SHADES),
        pgm(SHADES, plain=True),
        pgm(SHADES * 257, 65535),
        pgm(np.dstack([SHADES] * 3)),
        b"P2 # size\r\n6\t1 # depth\r\n255\r\n0 89 90 # half way\r\n205 206 255",
        png(SHADES),
        png(SHADES * 257, 16),
        png(np.dstack([SHADES] * 3)),
        png(np.dstack([SHADES * 257] * 3), 16),
        png(np.dstack([SHADES, np.full((1, 6), 255)])),
        png(np.arange(6)[None], 4, palette=SHADES.T.repeat(3, axis=1)),
        bmp(SHADES),
    ],
    ids=range(12),
)
def test_every_form_of_one_picture_gives_one_map(tmp_path, content):
    assert row_of(tmp_path, content) == CELLS


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ({"negate": 1}, [0, -1, -1, 100, 100, 100]),
        ({"negate": "true"}, [0, -1, -1, 100, 100, 100]),
        ({"negate": 2}, [0, -1, -1, 100, 100, 100]),
        ({"negate": "false"}, CELLS),
        ({"mode": "Scale"}, [100, 100, 99, 0, 0, 0]),
        ({"mode": "raw"}, [0, 89, 90, -1, -1, -1]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, -1, -1, -1]),
        ({"free_thresh": 0.25}, [100, 100, -1, 0, 0, 0]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [100, -1, -1, -1, -1, 0]),
        ({"free_thresh": 0.9, "occupied_thresh": 0.1}, [100, 0, 0, 0, 0, 0]),
        ({"saved_by": "another tool"}, CELLS),
    ],
)
def test_modes_and_thresholds(tmp_path, keys, cells):
    assert row_of(tmp_path, pgm(SHADES), **keys) == cells


def test_colour_is_weighed_as_luma(tmp_path):
    primaries = np.array([[[255, 0, 0], [0, 150, 0], [0, 0, 255]]])
    assert row_of(tmp_path, png(primaries), mode="raw") == [76, 88, 29]


def test_sixteen_bits_are_divided_not_shifted(tmp_path):
    greys = np.array([[256, 257, 25699, 25700]])
    for channels in (1, 3):
        assert row_of(tmp_path, png(np.dstack([greys] * channels), 16), mode="raw") == [
            0,
            1,
            99,
            100,
        ]


def test_an_odd_maxval_is_white(tmp_path):
    for plain in (False, True):
        assert row_of(tmp_path, pgm([[0, 50, 100]], 100, plain)) == [100, -1, 0]
        assert row_of(tmp_path, pgm([[0, 500, 1000]], 1000, plain)) == [100, -1, 0]


@pytest.mark.parametrize(
    "content",
    [
        png([[[0, 254], [255, 255]]]),
        png([[[0, 0, 0, 0], [255, 255, 255, 255]]]),
        png([[[0, 65534], [65535, 65535]]], 16),
        png([[0, 255]], transparency=b"\0\0"),
        png([[0, 1]], palette=[[0, 0, 0], [255, 255, 255]], transparency=b"\x80"),
    ],
    ids=range(5),
)
def test_what_is_not_opaque_is_unknown_unless_raw(tmp_path, content):
    assert row_of(tmp_path, content) == [-1, 0]
    assert row_of(tmp_path, content, mode="scale") == [-1, 0]
    assert row_of(tmp_path, content, mode="raw") == [0, -1]


def test_the_bottom_row_is_first_and_the_origin_turns(tmp_path):
    path = write_map(
        tmp_path, pgm([[0, 255], [255, 255]]), resolution=1, origin=[5, 7, math.pi / 2]
    )
    site = load_map(path)
    assert site.cells.tolist() == [[0, 0], [100, 0]]
    assert site.first_obstacle((4.9, 7.5), (3.1, 7.5)) == pytest.approx((3.5, 7.5))
    assert site.contains((3.1, 8.9)) and not site.contains((5.1, 7.5))


def test_yaml_as_windows_saves_it(tmp_path):
    path = write_map(tmp_path, pgm(SHADES), resolution="5e-2")
    clean = load_map(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert load_map(path) == clean
    assert clean.resolution == 0.05


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (pgm(SHADES), {"image": "lost.pgm"}, r"lost\.pgm: the file is missing"),
        (pgm(SHADES), {"image": "."}, "not a file"),
        (pgm(SHADES), {"image": '""'}, "image is"),
        (pgm(SHADES), {"resolution": None}, "resolution is missing"),
        (pgm(SHADES), {"resolution": None, "resolutoin": 1}, "is 'resolutoin' meant"),
        (pgm(SHADES), {"resolution": 0}, "resolution is 0"),
        (pgm(SHADES), {"origin": [0, 0]}, "three numbers"),
        (pgm(SHADES), {"origin": "[0, .nan, 0]"}, "finite"),
        (pgm(SHADES), {"mode": "binary"}, "trinary, scale, raw"),
        (pgm(SHADES), {"negate": "maybe"}, "negate"),
        (pgm(SHADES), {"free_thresh": [1]}, "free_thresh"),
        (b"", {}, "empty"),
        (b"no image", {}, "not a PGM, PNG or BMP"),
        (pgm(SHADES)[:-2], {}, "truncated: it holds 4 of its 6"),
        (pgm(SHADES, plain=True)[:-5], {}, "truncated"),
        (b"P5\n6 1", {}, "header is damaged or truncated"),
        (b"P2 1 1 255 x", {}, "damaged"),
        (b"P2 1 1 9 10", {}, "above its maxval"),
        (b"P5 1 1 0 0", {}, "maxval is 0"),
        (b"P5 0 0 255 ", {}, "empty"),
        (png(np.random.default_rng(0).integers(0, 256, (40, 40)))[:900], {}, "truncated"),
        (b"P5 100000 100000 255 ", {}, "too large: 100,000 by 100,000"),
        (png(SHADES, size=(60000, 60000)), {}, "too large: 60,000 by 60,000"),
    ],
    ids=range(23),
)
def test_a_bad_map_names_its_file_and_the_cause(tmp_path, content, keys, cause):
    with pytest.raises(BadInput, match=rf"site\.yaml: .*{cause}"):
        load_map(write_map(tmp_path, content, **keys))


def test_the_image_is_not_taken_for_the_map(tmp_path):
    with pytest.raises(BadInput, match="give the YAML file"):
        load_map(write_map(tmp_path, pgm(SHADES)).with_suffix(".pgm"))


@pytest.mark.parametrize("cells", [[[101]], [[-2]], [[0.5]], [0], [[]], None])
def test_cells_are_checked(cells):
    with pytest.raises(BadInput, match="cells"):
        SiteMap(cells, 0.05, Pose(0, 0))


def test_a_map_is_a_value():
    cells = np.zeros((300, 400), np.int8)
    site = SiteMap(cells, 0.05, Pose(0, 0))
    assert {site} == {SiteMap(cells, 0.05, (-0.0, 0, 0))}
    assert site != SiteMap(cells.T, 0.05, Pose(0, 0))
    assert site != SiteMap(cells, 0.05, Pose(0, 0, 0.1))
    cells[5, 5] = 100
    assert not site.cells.any() and site != SiteMap(cells, 0.05, Pose(0, 0))
    packed = pickle.dumps(site)
    assert len(packed) < cells.size / 20
    assert np.array_equal(pickle.loads(packed).cells, site.cells) and pickle.loads(packed) == site
