"""Seeded generators of fields and problems. The same arguments always give the same instance."""

from collections.abc import Callable

from agents.documents import Instance
from discsp.generators.problems import coloring, composed, meetings, random
from discsp.generators.sensors import sensors

GENERATORS: dict[str, Callable[..., Instance]] = {
    generator.__name__: generator for generator in (sensors, coloring, random, meetings, composed)
}

__all__ = ["GENERATORS", "coloring", "composed", "meetings", "random", "sensors"]
