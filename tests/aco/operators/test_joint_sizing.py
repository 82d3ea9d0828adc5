from aco.local_search.operators.joint_sizing import JointSizing
from tests.aco.mains import Main


def test_each_round_sizes_the_last_rounds_design_but_for_the_fixed_points():
    (main := Main(points=3, head=1000)).apply(JointSizing(rounds=3), fixed=(1,))
    assert main.solved == [[4, 4, 4], [3, 4, 3], [2, 4, 2], [1, 4, 1]]


def test_it_ends_when_the_sizes_have_settled():
    assert Main(points=3, head=1000).apply(JointSizing(rounds=99)).evaluations == 5
