"""The map reader against the real nav2_map_server, cell by cell."""

import io
import itertools

import numpy as np
import pytest

pytest.importorskip("nav2_msgs", reason="Nav2 is not on PyPI; source an installation")

from map_images import pgm, png, write_map
from nav2_fleet import activate, start
from nav2_msgs.srv import LoadMap
from PIL import Image

from bridge_planner import load_map
from bridge_planner.nodes.conversions.standard_messages import map_from_msg

GREYS = np.arange(256).reshape(8, 32)
MODES = ("trinary", "scale", "raw")


def noise(channels, depth=8):
    """The left half of any alpha channel is opaque, and the next column all but opaque."""
    samples = np.random.default_rng(0).integers(0, 2**depth, (64, 96, channels))
    if channels in (2, 4):
        samples[:, :48, -1], samples[:, 48, -1] = 2**depth - 1, 2**depth - 2
    return samples


def bmp(samples):
    saved = io.BytesIO()
    Image.fromarray(samples.astype(np.uint8)).save(saved, "BMP")
    return saved.getvalue()


GREY_IMAGES = {
    "PGM": pgm(GREYS),
    "plain PGM": pgm(GREYS, plain=True),
    "grey PNG": png(GREYS),
    "grey PNG in RGB": png(np.dstack([GREYS] * 3)),
    **{f"{depth}-bit PNG": png(noise(1, depth), depth) for depth in (1, 2, 4)},
}
RICH_IMAGES = {
    "16-bit PGM": pgm(noise(1, 16), 65535),
    **{
        f"plain PGM to {top}": pgm(noise(1, 16) % (top + 1), top, plain=True)
        for top in (100, 1000, 65535)
    },
    **{
        f"{depth}-bit PNG, {channels} channels": png(noise(channels, depth), depth)
        for depth in (8, 16)
        for channels in (1, 2, 3, 4)
    },
    "PPM": pgm(noise(3)),
    "BMP": bmp(noise(3)),
    "palette": png(GREYS, palette=noise(3).reshape(-1, 3)[:256]),
    "palette with alpha": png(GREYS, palette=GREYS.repeat(3), transparency=b"\0\x80\xfe\xff"),
    "grey with a clear shade": png(GREYS, transparency=b"\0\xfe"),
    "RGB with a clear colour": png(np.dstack([GREYS] * 3), transparency=b"\0\xfe" * 3),
}


@pytest.fixture
def served(outside, tmp_path):
    """A function that gives the map server's map for a YAML file."""
    first = write_map(tmp_path, pgm(GREYS), "first")
    start(outside, "nav2_map_server", "map_server", "-p", f"yaml_filename:={first}")
    activate(outside, "/map_server")

    def load(path):
        answer = outside.call(LoadMap, "/map_server/load_map", LoadMap.Request(map_url=str(path)))
        assert answer.result == LoadMap.Response.RESULT_SUCCESS
        return map_from_msg(answer.map)

    return load


def differences(served, folder, images, thresholds):
    found = []
    for name, mode, negate, (free, occupied) in itertools.product(
        images, MODES, (0, 1), thresholds
    ):
        keys = {"mode": mode, "negate": negate, "free_thresh": free, "occupied_thresh": occupied}
        path = write_map(folder, images[name], origin=[-3.5, 2, 0.7], resolution=0.03, **keys)
        ours, theirs = load_map(path), served(path)
        assert (*ours.size, *ours.origin) == pytest.approx((*theirs.size, *theirs.origin))
        if wrong := np.count_nonzero(ours.cells != theirs.cells):
            found.append(f"{name}, {keys}: {wrong} cells")
    return found


def test_grey_images_are_read_as_by_any_release(served, tmp_path):
    """With these thresholds no grey is a tie, which releases settle differently."""
    assert differences(served, tmp_path, GREY_IMAGES, [(0.196, 0.65), (0.1, 0.65)]) == []


def test_colour_alpha_depth_and_ties_are_read_as_since_1_3_7(served, tmp_path):
    if served(write_map(tmp_path, pgm([[255]]), free_thresh=0)).cells[0, 0] != 0:
        pytest.skip("this map server has the rules from before Nav2 1.3.7")
    thresholds = [(0.196, 0.65), (0.2, 0.6), (0, 1), (0.9, 0.1)]
    assert differences(served, tmp_path, GREY_IMAGES | RICH_IMAGES, thresholds) == []
