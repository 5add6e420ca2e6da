"""What refining holds against each link, for every pair of places that its two hubs might take."""

import numpy as np

from bridge_planner.maps.lines import Flags, Floats, Points
from bridge_planner.solvers.on_map.chain import MapChain, excess, missing_room, room_in_range
from bridge_planner.solvers.on_map.links import Tolerance
from bridge_planner.solvers.segment import SLACK

FAULT_WEIGHT = 1e6
"""Against missing room: a micrometre of fault outweighs all the room of a link."""

_STRETCHES = 8
"""Along each side of a link. Only the nearest corner in each is heeded."""
_HAIR = 1e-3
"""No link is moved closer to a corner than this."""


def link_penalties(chain: MapChain, places: Points, loose: Flags, usable: Flags) -> Floats:
    """[link, place, place], given [hub, place]. Place 0 is the present one, and an end's only."""
    scene, rim = chain.task.scene, np.zeros((1, places.shape[1]), bool)
    places = np.concatenate([rim + scene.ends[0], places, rim + scene.ends[1]])
    loose = np.concatenate([rim, loose, rim])
    rim[0, 0] = True
    usable = np.concatenate([rim, usable, rim])
    places = np.where(usable, places, places[:, :1])
    lengths = np.abs(places[:-1, :, None] - places[1:, None, :])
    loose_a, loose_b = loose[:-1, :, None], loose[1:, None, :]

    reach: Floats | float = scene.links.length + scene.links.margin
    room = np.full(lengths.shape, scene.room)
    if scene.links.passes_walls:
        reach, room = _through_walls(chain, places, loose, usable, lengths)
    elif scene.links.walls is not None:
        room = _past_corners(chain, places, loose, lengths)
    fault = excess(lengths, reach - scene.links.margin)
    fault[1:-1] += np.maximum(scene.gap - SLACK - lengths[1:-1], 0)
    penalty = FAULT_WEIGHT * fault
    penalty[room == -np.inf] = np.inf
    if chain.task.wants_room and not chain.overspent:
        if scene.problem.stop_within:
            room = np.minimum(room, room_in_range(reach - lengths, loose_a, loose_b))
        room[:, 0, 0] = chain.link_room
        penalty += missing_room(room, scene.room)
    return penalty


def _past_corners(chain: MapChain, places: Points, loose: Flags, lengths: Floats) -> Floats:
    """The room of each link; minus infinity if a wall cuts it.

    The present link is clear, so another is too if it has every corner on the same side.
    """
    wanted = chain.task.scene.room
    room = np.full(lengths.shape, wanted)
    spread = np.abs(places - places[:, :1]).max(axis=1)
    link, corners = chain.corners(spread.max())
    heading = np.exp(-1j * np.angle(chain.posts[1:] - chain.posts[:-1]))
    offset = (corners - chain.posts[link]) * heading[link]
    length = np.maximum(chain.lengths, 1e-9)[link]
    stretch = np.clip(np.floor(offset.real / length * _STRETCHES), -1, _STRETCHES) + 1
    group = (link * (_STRETCHES + 2) + stretch) * 2 + (offset.imag > 0)
    order = np.argsort(np.abs(offset.imag))
    order = order[
        np.abs(offset.imag[order]) <= wanted + np.maximum(spread[:-1], spread[1:])[link[order]]
    ]
    kept = order[np.unique(group[order], return_index=True)[1]]
    if not len(kept):
        return room
    link, offset, length = link[kept], offset[kept, None], length[kept, None]

    # [corner, place], in the frame of the corner's link and from the corner.
    a = (places[link] - chain.posts[link, None]) * heading[link, None] - offset
    b = (places[link + 1] - chain.posts[link, None]) * heading[link, None] - offset
    side = np.sign(offset.imag)
    aside = (a.real * side)[:, :, None] * b.imag[:, None, :] - (a.imag * side)[:, :, None] * b.real[
        :, None, :
    ]
    aside[(a.real >= 0)[:, :, None] | (b.real <= 0)[:, None, :]] = np.inf
    # A loose end moves the link at the corner by its lever's share.
    lever_a, lever_b = (
        np.abs(b[:, :1]) / length * loose[link],
        np.abs(a[:, :1]) / length * loose[link + 1],
    )
    lever = np.clip(lever_a[:, :, None] + lever_b[:, None, :], 1e-9, 1)
    links, firsts = np.unique(link, return_index=True)
    lengths = np.maximum(lengths[links], 1e-9)
    clear = np.minimum.reduceat(aside, firsts) >= _HAIR * lengths
    room[links] = np.where(clear, np.minimum.reduceat(aside / lever, firsts) / lengths, -np.inf)
    room[:, 0, 0] = wanted
    return room


def _through_walls(
    chain: MapChain, places: Points, loose: Flags, usable: Flags, lengths: Floats
) -> tuple[Floats, Floats]:
    """The reach and the room of each link, where walls only weaken it."""
    scene, links = chain.task.scene, chain.task.scene.links
    tried = usable[:-1, :, None] & usable[1:, None, :]
    link, i, j = np.nonzero(tried)
    a, b, loose_a, loose_b = (
        places[link, i],
        places[link + 1, j],
        loose[link, i],
        loose[link + 1, j],
    )
    over = links.excess(a, b, loose_a, loose_b, Tolerance(stretch=chain.fault + 1e-9))
    reach, room = np.full(lengths.shape, -np.inf), np.zeros(lengths.shape)
    reach[tried] = lengths[tried] + links.margin - over
    reach[:, 0, 0] = chain.reach
    if chain.task.wants_room:
        held = over <= 0
        tolerance = Tolerance(scene.room, scene.problem.stop_within)
        roomy = links.excess(a[held], b[held], loose_a[held], loose_b[held], tolerance) <= 0
        room[link[held], i[held], j[held]] = scene.room * roomy
    return reach, room
