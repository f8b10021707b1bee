"""Keeping Python's collector of reference cycles from taking over the set-up of a large problem."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

NEW_OBJECTS = 200_000  # between two collections. Python's own choice is 700 or 2,000.
NEW_OBJECTS_PER_AGENT = 300  # more than a report makes: a collection stops the heartbeats too
LASTING_OBJECTS_PER_AGENT = 100  # more than the broker builds for a target


@contextmanager
def rare_collections(agents: int = 0) -> Iterator[None]:
    """Nearly all that a run builds lasts until its end, so most collections would find nothing."""
    usual, *older = gc.get_threshold()
    gc.set_threshold(usual and max(usual, NEW_OBJECTS, LASTING_OBJECTS_PER_AGENT * agents), *older)
    try:
        yield
    finally:
        gc.set_threshold(usual, *older)


def suit_collections_to(agents: int) -> None:
    """For a process of our own. One with few agents may live long, and should stay small."""
    gc.set_threshold(max(700, NEW_OBJECTS_PER_AGENT * agents))
