from hydraulics.inputs.names import Names
from hydraulics.problem_file.values import by_element


def test_an_id_that_holds_a_wildcard_wins_over_a_later_pattern():
    names = Names("junction", {"A*": 0, "AB": 1})
    assert by_element({"A*": "1 m", "A?": "2 m"}, names, lambda value, _: value) == {0: 1, 1: 2}
