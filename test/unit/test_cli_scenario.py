"""Scenario files as people save them read like clean ones; bad ones name the file and cause."""

import codecs
import contextlib
import json
import math
import random

import pytest
from scenario_files import HEAD, ROBOTS, SCENARIO, write, write_map

from bridge_planner import BadInput, Problem, Robot, load_map, load_scenario, problem
from bridge_planner.formats.files import MAX_BYTES
from bridge_planner.formats.values import read_number

CLEAN = Problem(
    source=(0, 0),
    target=(28, 0),
    comm_radius=10,
    robots=[Robot("ada", (9, 3.5)), Robot("bo", (19, -2), 5)],
)
AS_JSON = json.dumps(
    {
        "source": [0, 0],
        "target": [28, 0],
        "comm_radius": 10,
        "total_travel": None,
        "line_of_sight": True,
        "robots": [
            {"name": "ada", "position": [9, 3.5], "max_travel": None},
            {"name": "bo", "position": [19, -2], "max_travel": 5},
        ],
    },
    indent="\t",
)
BLOCKS = "robots:\n\t- name: ada\n\t  position: [9, 3.5]\n\t-\tname: bo\n\t\tposition:\n"
BLOCKS += "\t\t\t- 19\n\t\t\t- -2\n\t\tmax_travel:\t5\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)


@pytest.mark.parametrize("name, text", [("site.yaml", SCENARIO), ("site.json", AS_JSON)])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "mark, encoding",
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
    ],
)
def test_encodings_and_line_ends(tmp_path, name, text, line_end, mark, encoding):
    content = mark + text.replace("\n", line_end).encode(encoding)
    assert load_scenario(write(tmp_path, content, name)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        SCENARIO.replace("comm_radius: 10", "comm_radius: 1e1"),
        SCENARIO.replace("comm_radius: 10", "comm_radius: 010"),
        SCENARIO.replace("comm_radius: 10", "Comm-Radius: '10,0'"),
        SCENARIO.replace("-2", "\u22122").replace(" ", "\xa0"),
        SCENARIO + "objective: MaxDist\nmethod: Exact\nline_of_sight: Yes\n",
        SCENARIO + "max_travel:\ntotal_travel: .inf\nmap: null\n",
        f"---\n{SCENARIO}---\n",
        HEAD + BLOCKS,
        HEAD + ROBOTS.replace("max_travel: 5", "<<: {max_travel: 5, name: other}"),
        SCENARIO.replace("[0, 0]", "[&zero 0, *zero]"),
        AS_JSON,
    ],
)
def test_spellings(tmp_path, text):
    assert load_scenario(write(tmp_path, text)) == CLEAN


@pytest.mark.parametrize("name", ["007", "no", "1e3", "null", "1:30", "2024-01-02", "1.50", "Zoë"])
def test_names_stay_as_written(tmp_path, name):
    robot = load_scenario(write(tmp_path, SCENARIO.replace("ada", name))).robots[0]
    assert robot.name == name
    assert type(robot.name) is str


@pytest.mark.parametrize("page, words", [("cp1252", "Süd, 90°…"), ("shift_jis", "表ソ")])
def test_a_legacy_code_page_is_harmless_in_comments_and_unused_keys(tmp_path, page, words):
    assert load_scenario(write(tmp_path, f"# {words}\n{SCENARIO}".encode(page))) == CLEAN
    write_map(tmp_path)
    floor = tmp_path / "floor.yaml"
    clean, text = load_map(floor), floor.read_text()
    floor.write_bytes(f"{text}\nnote: {words}\n".encode(page))
    assert load_map(floor) == clean
    floor.write_bytes(text.replace("image: ", f"image: {words}").encode(page))
    with pytest.raises(BadInput, match="save the file as UTF-8"):
        load_map(floor)


def test_a_json_number_as_a_name_stays_as_written(tmp_path):
    path = write(tmp_path, AS_JSON.replace('"ada"', "1.50"), "site.json")
    assert load_scenario(path).robots[0].name == "1.50"


@pytest.mark.parametrize(
    "text, value",
    [
        ("1e3", 1000),
        ("1,5E+02", 150),
        ("-.5", -0.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("5.411.800,25", 5411800.25),
        ("1 234,5", 1234.5),
        ("1_000", 1000),
        ("-inf", -math.inf),
    ],
)
def test_numbers(text, value):
    assert read_number("x", text) == value


@pytest.mark.parametrize("text", ["", "1:30", "0x10", "1,2,3", "1.2.3", "10 m", "1 2", "1,234"])
def test_what_is_no_number(text):
    with pytest.raises(BadInput, match="x is"):
        read_number("x", text)


BAD = [
    (SCENARIO + "max_travle: 3\n", "line 7: unknown key 'max_travle'; did you mean max_travel?"),
    (SCENARIO + "zzz: 3\n", "the keys are comm_radius, objective"),
    (SCENARIO + "comm_radius: 3\n", "line 7: the key 'comm_radius' is repeated"),
    (SCENARIO + "CommRadius: 3\n", "line 7: the key 'CommRadius' is repeated"),
    (AS_JSON.replace("total_travel", "source"), "the key 'source' is repeated"),
    (SCENARIO.replace("bo,", "ada,"), "line 6: the name 'ada' is repeated"),
    (SCENARIO.replace("3.5", ".nan"), "line 5: robot 'ada': y of position is nan"),
    (AS_JSON.replace("3.5", "NaN"), "y of position is nan"),
    (SCENARIO.replace(": 10", ": -10"), "line 3: comm_radius is -10.0, but must be at least"),
    (SCENARIO.replace(": 10", ": 1:30"), "line 3: comm_radius is '1:30', but must be a number"),
    (SCENARIO.replace(": 10", ": 1,500"), "line 3: comm_radius is '1,500', where ','"),
    (SCENARIO.replace(": 10", ": 1e999"), "a finite number"),
    (SCENARIO.replace("3.5", "3,5"), "with decimal points"),
    (SCENARIO.replace(": 5}", ": 5,5}"), "line 6: unknown key '5'; between braces"),
    (SCENARIO.replace("name: ada, ", ""), "line 5: robot 1 has no name"),
    (SCENARIO + "  - 7\n", "line 7: robot 3 is '7'"),
    (SCENARIO + "objective: fastest\n", "one of max_dist, sum_dist"),
    (SCENARIO + "line_of_sight: maybe\n", "true or false"),
    (SCENARIO + "map: [a]\n", "the path of a Nav2 map"),
    (SCENARIO + "map: gone.yaml\n", "gone.yaml: cannot be read"),
    (SCENARIO + "---\n" + SCENARIO, "line 8: a second document"),
    (SCENARIO + "epsilon: !!python/name:os.sep\n", "line 7: the tag"),
    (SCENARIO + "epsilon: &self [*self]\n", "line 7: no value is marked &self"),
    (SCENARIO + "[a]: 1\n", "a key must be a word"),
    (SCENARIO.replace("[0, 0]", "[0, 0"), "that starts on line 1"),
    (SCENARIO.replace("ada", "Zoë").encode("cp1252"), "line 5: byte 0xeb is not UTF-8"),
    (AS_JSON.replace("ada", "Zoë").encode("cp1252"), "line 15: byte 0xeb is not UTF-8"),
    (HEAD, "robots must be given"),
    (HEAD + "robots:\n", "must be a list of"),
    (HEAD + "robots: gone.csv\n", "gone.csv: cannot be read"),
    ("", "empty"),
    (codecs.BOM_UTF8 + b" \r\n", "empty"),
    ("# nothing yet\n", "empty"),
    ("- 1\n", "expected lines of `key: value`"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    (BOMB, "aliases"),
    ("a: " + "[" * 50_000, "nest"),
    ('{"a": ' + "[" * 50_000, "nest"),
]


@pytest.mark.parametrize("content, cause", BAD, ids=[cause for _, cause in BAD])
def test_bad_files_name_the_file_and_the_cause(tmp_path, content, cause):
    path = write(tmp_path, content)
    with pytest.raises(BadInput) as refused:
        load_scenario(path)
    assert str(refused.value).startswith(f"{path}: ")
    assert cause in str(refused.value)
    assert "\n" not in str(refused.value)


def test_broken_json_gets_its_line(tmp_path):
    with pytest.raises(BadInput, match=r"line 2, column 1: this is not valid JSON"):
        load_scenario(write(tmp_path, '{"source": [0, 0]\n"target": 1}', "site.json"))


def test_a_directory_and_a_table_are_no_scenarios(tmp_path):
    with pytest.raises(BadInput, match="directory"):
        load_scenario(tmp_path)
    with pytest.raises(BadInput, match="a table is not a scenario"):
        load_scenario(write(tmp_path, "name,x,y\n", "fleet.csv"))


def test_size_limits_are_refused_before_parsing(tmp_path, monkeypatch):
    path = write(tmp_path, SCENARIO + "]] not YAML")
    monkeypatch.setattr(problem, "MAX_ROBOTS", 1)
    with pytest.raises(BadInput, match="more than 1 robots"):
        load_scenario(path)
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(BadInput, match="larger than 100 MB"):
        load_scenario(path)


def test_keywords_replace_keys_and_none_lifts_a_limit(tmp_path):
    path = write(tmp_path, SCENARIO.replace(": 10", ": wrong") + "max_travel: 1\nmap: gone.yaml\n")
    assert load_scenario(path, comm_radius=10, max_travel=None, map=None) == CLEAN
    with pytest.raises(BadInput, match="did you mean comm_radius"):
        load_scenario(path, com_radius=10)


def test_paths_are_relative_to_the_file_but_keywords_to_the_caller(tmp_path, monkeypatch):
    write_map(tmp_path / "site")
    write(tmp_path / "site", "name,x,y\nbeside,1,2\n", "fleet.csv")
    write(tmp_path, "name,x,y\nhere,1,2\n", "fleet.csv")
    write(tmp_path / "site", HEAD + "robots: fleet.csv\nmap: floor.yaml\n")
    monkeypatch.chdir(tmp_path)
    loaded = load_scenario("site/site.yaml")
    assert (loaded.robots[0].name, loaded.map.resolution) == ("beside", 0.2)
    assert load_scenario("site/site.yaml", robots="fleet.csv").robots[0].name == "here"


@pytest.mark.filterwarnings("ignore::bridge_planner.formats.table.IgnoredInput")
@pytest.mark.parametrize(
    "name, text",
    [
        ("site.yaml", SCENARIO),
        ("site.json", AS_JSON),
        ("fleet.csv", 'sep=;\nname;x;y\n"ada";9;3,5\nbo;19;-2\n'),
    ],
)
def test_damaged_files_raise_nothing_but_bad_input(tmp_path, name, text):
    rng = random.Random(1)
    scraps = [*"[]{}:,;-&*!|>'\"#%?\\\n\t \0é\x85", "<<: ", "null", "true", '"\\U99999999"', ""]
    site, loaded = write(tmp_path, HEAD + "robots: fleet.csv\n", "table.yaml"), 0
    for _ in range(500):
        damaged = text
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged))
            damaged = damaged[:at] + rng.choice(scraps) + damaged[at + rng.randint(0, 4) :]
        path = write(tmp_path, damaged, name)
        with contextlib.suppress(BadInput):
            loaded += isinstance(load_scenario(site if name == "fleet.csv" else path), Problem)
    assert 0 < loaded < 500
