import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from tests.hydraulics.network.samples import read


@pytest.fixture(scope="package")
def reader():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def read_apart(reader, tmp_path):
    """Read a network in another process, so that a crash fails the test and not the whole run."""
    return lambda content: reader.submit(read, tmp_path, content).result(60)
