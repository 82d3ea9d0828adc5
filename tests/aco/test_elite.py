import numpy as np
import pytest

from aco.guided.elite import Elite, ElitePool


def design(*options):
    return np.array(options, np.int16)


def pool_of(costs, size=4, patience=10, earlier=()):
    pool = ElitePool(size, patience, list(earlier), np.random.default_rng(0))
    for place, cost in enumerate(costs):
        pool.add(design(place, 0, 0), (0, cost))
    assert pool.end_iteration(0)
    return pool


def costs(pool):
    return [member.rank[1] for member in pool.members]


def test_designs_of_equal_cost_are_both_kept_and_a_repeat_is_not():
    pool = pool_of([5, 5])
    pool.add(design(0, 0, 0), (0, 5))
    pool.end_iteration(1)
    assert [member.design[0] for member in pool.members] == [0, 1]


def test_a_better_child_replaces_its_parent_and_a_dearer_one_does_not():
    pool = pool_of([100])
    (member,) = pool.members
    parent = Elite(member.design, member.rank)
    pool.offer(member, parent, design(0, 0, 2), (0, 200))
    assert member.rank == (0, 100)
    pool.offer(member, parent, design(0, 1, 0), (0, 80))
    pool.offer(member, parent, design(0, 0, 3), (0, 90))
    assert member.design.tolist() == [0, 1, 0]


@pytest.mark.parametrize(("size", "merged"), [(1, [1]), (2, [1, 11]), (4, [1, 2, 11, 12]), (6, [1, 2, 3, 11, 12, 13])])
def test_a_stagnant_pool_takes_half_its_members_from_earlier_pools_and_then_ends(size, merged):
    earlier = [Elite(design(0, cost, 0), (0, cost)) for cost in range(1, 7)]
    pool = pool_of(range(11, 17), size, earlier=earlier)
    assert pool.end_iteration(11)
    assert costs(pool) == merged
    assert not pool.end_iteration(11)
    assert pool.restarted().members == []
