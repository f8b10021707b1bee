"""From tables of positions to a sensor field."""

import math
from collections.abc import Callable, Iterator
from random import Random

from agents.errors import InputError, as_number, at
from agents.field import Field, SensorIndex, Target
from discsp.formats import limits
from discsp.formats.positions import Point, Positions
from discsp.formats.text import warn

Vector = tuple[float, float, float]

EQUATOR_RADIUS_M, ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84
TRIES = 2000  # to place one random target


def add_positions(
    field: Field, sensors: Positions, targets: Positions | None, range: float | None
) -> None:
    """`range` is for the sensors whose rows give none."""
    geographic = "latitude" in sensors.roles
    units = sensors.units | ({"m"} if geographic else set())
    if targets:
        units |= targets.units
        if ("latitude" in targets.roles) != geographic:
            raise InputError(
                f"{targets.path}: sensors and targets must both have x and y, "
                "or both latitude and longitude"
            )
        if ("z" in targets.roles) != ("z" in sensors.roles):
            flat = sensors if "z" in targets.roles else targets
            warn(flat.path, "it gives no heights as the other file does, so they are 0")
        if "range" in targets.roles:
            warn(targets.path, "the range column is not used for targets")
    if len(units) > 1:
        why = "; with latitude and longitude it is the metre" if geographic else ""
        found = " and ".join(sorted(units))
        raise InputError(f"{sensors.path}: lengths must have one unit, not {found}{why}")
    with at(sensors.path):
        locate = _local_frame(sensors.points[0]) if geographic else _as_given
        for point in sensors.points:
            with at(point.place):
                if (reach := point.numbers.get("range", range)) is None:
                    raise InputError("the sensor has no range; give --range, or a range column")
                x, y, z = locate(point)
                field.add_sensor(point.id, x, y, reach, z)
    if targets:
        for point in targets.points:
            with at(targets.path), at(point.place):
                field.add_target(point.id, *locate(point))


def _as_given(point: Point) -> Vector:
    return point.numbers["x"], point.numbers["y"], point.numbers.get("z", 0)


def _angles(point: Point) -> tuple[float, float]:
    for role, limit in ("latitude", 90), ("longitude", 360):
        if abs(point.numbers[role]) > limit:
            raise InputError(f"{role} must lie within ±{limit}, not {point.numbers[role]}")
    return math.radians(point.numbers["latitude"]), math.radians(point.numbers["longitude"])


def _local_frame(origin: Point) -> Callable[[Point], Vector]:
    """Metres east, north and up from the origin. Turning the globe distorts no distance."""
    with at(origin.place):
        tilt, meridian = _angles(origin)

    def turned(point: Point, height: float) -> Vector:
        latitude, longitude = _angles(point)
        normal = EQUATOR_RADIUS_M / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
        radius = (normal + height) * math.cos(latitude)
        out = radius * math.cos(longitude - meridian)
        polar = (normal * (1 - ECCENTRICITY_SQUARED) + height) * math.sin(latitude)
        return (
            radius * math.sin(longitude - meridian),
            polar * math.cos(tilt) - out * math.sin(tilt),
            polar * math.sin(tilt) + out * math.cos(tilt),
        )

    zero = turned(origin, 0)

    def locate(point: Point) -> Vector:
        x, y, z = (round(a - b, 4) for a, b in zip(turned(point, point.numbers.get("z", 0)), zero))
        return x, y, z

    return locate


def add_random_targets(field: Field, count: int, seed: int) -> None:
    """Each is near a random sensor, inside the sensors' bounding box, and seen by enough."""
    limits.check(count, limits.MAX_RANDOM_TARGETS, "random targets")
    random, sensors = Random(seed), list(field.sensors.values())
    index = SensorIndex(sensors)
    xs, ys = [sensor.x for sensor in sensors], [sensor.y for sensor in sensors]
    box = (min(xs), max(xs)), (min(ys), max(ys))

    def places(id: str) -> Iterator[Target]:
        for _ in range(TRIES):
            near = random.choice(sensors)
            x, y = (
                random.uniform(max(low, centre - near.range), min(high, centre + near.range))
                for centre, (low, high) in zip((near.x, near.y), box)
            )
            yield Target(id, x, y, near.z)

    for number in range(1, count + 1):
        seen = (t for t in places(f"t{number}") if len(index.seeing(t)) >= field.sensors_per_target)
        if (target := next(seen, None)) is None:
            raise InputError(
                f"found no place for a target that {field.sensors_per_target} sensors see; "
                "raise --range, or lower --sensors-per-target"
            )
        field.add_target(*target)


def link_within(field: Field, reach: float) -> None:
    radios = [s._replace(range=as_number(reach, "--link-range")) for s in field.sensors.values()]
    corners = [[end(getattr(r, axis) for r in radios) for axis in "xyz"] for end in (min, max)]
    if math.dist(*corners) <= reach:  # all can talk, which needs no list
        return
    index = SensorIndex(radios)
    found = 0
    for radio in radios:  # count first: too many would fill the memory
        found += len(index.seeing(radio)) - 1
        limits.check(found // 2, limits.MAX_LINKS, "links within --link-range")
    field.links = {}
    for radio in radios:
        for other in index.seeing(radio):
            if radio.id < other.id:
                field.add_link(radio.id, other.id)
