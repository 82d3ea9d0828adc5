import pytest

from hydraulics import InputError, check
from tests.networks import HAMLET, make_problem

DECISIONS = """decisions:
  - {pipes: [main, spur], actions: [keep, replace, duplicate], roughness: 130}
  - {pipes: [north, south], actions: [keep, replace], roughness: 130, together: true}"""
HEADER = "pipe,action,diameter\n"


def cost(folder, text, encoding="utf-8", decisions=DECISIONS):
    (folder / "design.csv").write_bytes(text.encode(encoding))
    return check(make_problem(folder, decisions=decisions), folder / "design.csv").cost


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "pipe,action,diameter,cost\nmain,duplicate,150,1\nspur,replace,100,1\neast,keep,150,0\n",
        "My design\r\n\r\nAction;Pipe;Diameter\r\nDuplicate;MAIN;150,0\r\nREPLACE;spur;100,0\r\n;;\r\n",
        "pipe,action,diameter (in)\nmain,duplicate,5.91\nspur,replace,3.94\n",
        "pipe,action,diameter,cost\n,,mm,€\nmain,duplicate,150,1\nspur,replace,100,1\nTotal,,250,2\n",
    ],
)
def test_a_design_as_people_save_it(tmp_path, text, encoding):
    assert cost(tmp_path, text, encoding) == 800 * 43 + 700 * 26


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("main,replace,125", "line 2: 125 mm is not in the catalog"),
        ("main,replace,", "line 2: the column 'diameter' is empty"),
        ("mian,keep,", "line 2: .*Did you mean 'main'"),
        ("main,,150", "line 2: '' is not an action"),
        ("main,clean,", "line 2: the problem does not allow `clean`"),
        ("east,replace,100", "line 2: the problem has no decision for east"),
        ("main,keep,\nmain,replace,100", "line 3: the pipe main has two rows"),
        ("north,replace,100", "different choices to north and south"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"design.csv.*{message}"):
        cost(tmp_path, HEADER + rows)


def test_a_pipe_to_be_sized_needs_a_row(tmp_path):
    with pytest.raises(InputError, match="has no row for spur"):
        cost(tmp_path, HEADER + "main,size,200", decisions="decisions: [{pipes: [main, spur]}]")


def test_what_a_spreadsheet_makes_of_ids_and_sizes(tmp_path):
    network = HAMLET.replace("main S", "007 S").replace("spur C", "1.10 C")
    prices = "diameter (mm),price (EUR/m)\n152.4,40\n1200,900\n"
    problem = make_problem(tmp_path, network=network, prices=prices, decisions="decisions: [{pipes: [007, 1.10]}]")
    (tmp_path / "design.csv").write_text("pipe;action;diameter\n7;New;1.200\n1,1;sized;152.400\n")
    assert check(problem, tmp_path / "design.csv").cost == 800 * 900 + 700 * 40
