import pytest

from tests.networks import write_problem
from tests.pipeline.report.folders import run_into


@pytest.fixture(scope="session")
def hamlet_sweep(tmp_path_factory):
    """Three values of rho by two of beta, with two seeds each. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("sweep")
    grid = ("algorithm.rho=0.9,0.7,0.8", "algorithm.beta=0,0.5", "seed=1,2")
    return run_into(folder / "out", write_problem(folder / "inputs"), "-m", *grid)
