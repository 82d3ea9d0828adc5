import pytest

from hydraulics.errors import InputError
from hydraulics.inputs.junction_values import read_pressures
from hydraulics.inputs.names import Names
from hydraulics.units import Units


def read(folder, text, bound="min"):
    (folder / "limits.csv").write_text(text, "utf-8")
    limits = read_pressures(folder / "limits.csv", bound, Names("junction", {"007": 0, "Jé": 1}), Units("LPS"))
    return {junction: head for junction, (head, _) in limits.items()}


@pytest.mark.parametrize(
    "text",
    [
        "node,pressure (m)\n007,30.48\nJé,15.24\n",
        "\ufeffNode Index (NI\u200b),Minimum Pressure Head Requirement (Pmin\u200b) (m)\n007,30.48\nJé,15.24",
        "Knoten;Druck [m]\n007;30,48\n;\nje\u0301;15,24\n",
        "Label,Min pressure (ft),Max pressure (ft)\n007,100,200\nJé,50,\n",
        "node,pressure\n,ft\n007,100\nJé,50\nTotal,150\n",
        "node,Pressure above grade (ft)\n007,100\nJé,50\n",
        "pressure,junction\n100 ft,007\n15.24 m,Jé\n",
    ],
)
def test_a_pressure_list_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text) == {0: 30.48, 1: 15.24}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,pressure\n007,20\n", "has no unit"),
        ("node,min pressure (m)\n007,20\n", "one column of maximum pressures"),
        ("node,Max total head (m)\n007,120\n", "holds total heads"),
        ("node,pressure (m)\n7,20\n", "line 2: the network has no junction '7'"),
        ("node,pressure (m)\n007,20\n007,21\n", "line 3: 007 is listed twice"),
        ("node,pressure (m)\n007,\n", "line 2: .* is empty"),
    ],
)
def test_a_doubtful_pressure_list_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "max")
