"""CSV files as spreadsheets save them."""

import pytest
from scenario_files import write

from bridge_planner import BadInput, Robot, problem
from bridge_planner.formats.fleet_table import load_robots
from bridge_planner.formats.table import IgnoredInput

CLEAN = "name,x,y,max_travel\n007,9,3.5,\nno,1000,-2,5\n"
FLEET = [Robot("007", (9, 3.5)), Robot("no", (1000, -2), 5)]
GERMAN = "name;x;y;max_travel\n007;9;3,5;\nno;1.000,0;-2;5\n"


def load(folder, content):
    return load_robots(write(folder, content, "fleet.csv"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("1000", "1e3"),
        CLEAN.replace("3.5", '"3,5"'),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,,\n"),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("3.5,", "3.5"),
        CLEAN.replace("\nno", "\n# spares, bought in 2024\nname,x,y,max_travel\nno"),
        GERMAN,
        ("Flotte Süd\n# geprüft\n" + GERMAN.replace("1.000", "1\xa0000")).encode("cp1252"),
        "sep=;\n" + GERMAN,
        "sep=:\n" + CLEAN.replace(",", ":"),
        'Fleet by name, x and y;;;\n"Monday\n;;;\n' + GERMAN,
        "# " + CLEAN,
        " Y (m),Max Travel,NAME ,x_m\n3.5,none,007,9\n-2,5,no,1000",
        ",name,x,y,max_travel\n0,007,9,3.5,\n1,no,1000,-2,5\n",
    ],
)
def test_reads_like_a_clean_table(tmp_path, content):
    assert load(tmp_path, content) == FLEET


@pytest.mark.parametrize(
    "text, x",
    [
        ("name,x,y\na,1.234,2\n", 1.234),
        ("name;x;y\na;1,234;2\n", 1.234),
        ("name;x;y\na;1.234;2.5\n", 1.234),
        ("name\tx\ty\na\t1,234\t2,5\n", 1.234),
    ],
)
def test_the_file_shows_its_decimal_mark(tmp_path, text, x):
    assert load(tmp_path, text)[0].position[0] == x


@pytest.mark.parametrize(
    "text, cause",
    [
        ("name;x;y\na;1.234;2,5\n", "line 2: x is '1.234', where '.' may mark decimals or"),
        ("name;x;y\na;1.234;2\n", "write 1.2340 or 1234"),
        ('name,x,y\na,"1,234",2\n', "write 1,2340 or 1234"),
        ("name,x,y\na,9,5,3,5\n", "line 2: there are 5 values but 3 columns"),
        ("title\n\nname,x,y\na,1,2\n\na,3,4\n", "line 6: the name 'a' is repeated from line 4"),
        ("name,x,y\na,nan,2\n", "line 2: robot 'a': x of position is nan"),
        ("name,x,y\na,1\n", "line 2: y is ''"),
        ("name,x,y\n,1,2\n", "line 2: a robot's name is ''"),
        ("name,x,y,max_travel\na,1,2,-3\n", "max_travel is -3.0"),
        ("name,x,y,max_travle\na,1,2,3\n", "line 1: unknown column 'max_travle'; did you mean"),
        ("name,x,y,X\na,1,2,3\n", "line 1: the column x is repeated"),
        ("name,x (ft),y (ft)\na,1,2\n", "line 1: the header has no column x or y"),
        ("a,1,2\n", "no header was found"),
        ("name,x,y\n#a,1,2\n", "line 2: this may be a robot or a comment"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: 'Total' may sum up the table"),
        ('name,x,y,note\na,1,2,"new\nb,3,4,\n', "line 2: a quote is left open"),
        ("name,x,y\nZoë,1,2\n".encode("cp1252"), "line 2: byte 0xeb is not UTF-8"),
        ("name|note|x|y|\na|ポ1|2".encode("shift_jis"), "line 2: byte 0x83 is not UTF-8"),
        ("\n\n", "empty"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(BadInput, match=r"fleet\.csv: ") as refused:
        load(tmp_path, text)
    assert cause in str(refused.value)


def test_other_columns_are_passed_over_with_a_warning(tmp_path):
    with pytest.warns(IgnoredInput, match="not used: 'note'"):
        robots = load(tmp_path, 'name,note,x,y\n"a, b","two\nlines",1,2\n')
    assert robots == [Robot("a, b", (1, 2))]


def test_a_legacy_code_page_is_harmless_in_an_unused_column(tmp_path):
    with pytest.warns(IgnoredInput, match=r"not used: 'H\?he'"):
        robots = load(tmp_path, "name;Höhe;x;y\na;90°;1;2\n".encode("cp1252"))
    assert robots == [Robot("a", (1, 2))]


def test_the_size_limit_counts_robots_and_comes_before_parsing(tmp_path, monkeypatch):
    monkeypatch.setattr(problem, "MAX_ROBOTS", 2)
    assert load(tmp_path, "title\n" + CLEAN + ",,,\n\n# end\n") == FLEET
    with pytest.raises(BadInput, match="more than 2 robots"):
        load(tmp_path, CLEAN + "third,bad,row\n")
