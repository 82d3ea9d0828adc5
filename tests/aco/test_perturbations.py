import numpy as np
import pytest

from aco.guided.perturbations import Context, cut
from tests.aco import toy


def test_half_of_the_cuts_follow_the_saving_and_none_is_wasted():
    design = np.array([3, 1, 0, 0, 0], np.int16)  # The first point could save 15, and the second 3.
    context = Context(toy.SPACE, np.random.default_rng(0), design, design)
    cuts = np.repeat(design[None], 4000, axis=0)
    for varied in cuts:
        cut(varied, context)
    assert ((cuts != design).sum(axis=1) == 1).all()
    assert (cuts[:, 0] == 0).mean() == pytest.approx((1 / 2 + 15 / 18) / 2, abs=0.03)
