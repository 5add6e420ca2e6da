"""Doubts about a map file reach the status."""

from map_images import saved_map
from nodes_site import FLEET, Site


def test_unseen_space_that_reads_as_floor_is_in_the_status(outside, tmp_path):
    site = Site(outside, FLEET).start(map_file=str(saved_map(tmp_path, free_thresh=0.25)))
    site.warned("unseen space", "free_thresh: 0.196")
