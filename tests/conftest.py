import gc
from itertools import count

import pytest

import discsp
from tests.running import Started


def pytest_collection_finish():
    gc.freeze()  # or each full collection would go through all of ortools and pandas


@pytest.fixture
def start(tmp_path):
    """Starts `discsp` in the background. Whatever still runs is ended with the test."""
    started = []

    def start(*words, prefix=(), stdin=None):
        started.append(Started(words, tmp_path / f"process{len(started)}", prefix, stdin))
        return started[-1]

    yield start
    for process in started:
        process.end()


@pytest.fixture
def saved(tmp_path):
    numbers = count()

    def save(instance):
        discsp.save(instance, path := tmp_path / f"instance{next(numbers)}.json")
        return path

    return save
