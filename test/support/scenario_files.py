"""Small scenario files for the tests of reading and of the command line."""

HEAD = "source: [0, 0]\ntarget: [28, 0]\ncomm_radius: 10\n"
ROBOTS = """robots:
  - {name: ada, position: [9, 3.5]}
  - {name: bo, position: [19, -2], max_travel: 5}
"""
SCENARIO = HEAD + ROBOTS


def write(folder, content, name="site.yaml"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_map(folder, yaw=0):
    """An empty floor of 32 by 12 m about the scenario's line."""
    from PIL import Image

    folder.mkdir(exist_ok=True)
    Image.new("L", (160, 60), 254).save(folder / "floor.png")
    keys = f"image: floor.png\nresolution: 0.2\norigin: [-2, -6, {yaw}]\nnegate: 0\n"
    return write(folder, keys + "occupied_thresh: 0.65\nfree_thresh: 0.2\n", "floor.yaml")
