"""Tracking, from Python."""

import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from agents.errors import InputError, as_items, as_mapping, as_number, at, plain, shown, unknown
from agents.model.field import Field, Target
from agents.model.scans import Scan
from agents.model.values import Name, as_label, spellings
from agents.runtime.settings import DEADLINE_SECONDS
from broker.scan_result import ScanResult
from discsp import api
from discsp.tracing import tracing
from discsp.tracking.session import Session, prepare
from discsp.watching import watching


class TrackingFailed(RuntimeError):
    """An algorithm raised, or no process was left. The tracker is closed."""

    def __init__(self, error: str | None) -> None:
        super().__init__(error)


class Tracker:
    """Keeps teams on moving targets. The options are those of `discsp track`.

    with discsp.Tracker(field) as tracker:
        scan = tracker.update({"t1": (3.2, 4.0), "t2": (7.5, 1.0)}, time=0.4)
    """

    def __init__(
        self,
        field: Field | str | Path,
        algorithm: str | type | None = None,
        parameters: Mapping[str, Any] | None = None,
        *,
        runtime: str = "processes",
        workers: int | None = None,
        seed: int = 0,
        max_cycles: int | None = None,
        max_messages: int | None = None,
        timeout: float | None = None,
        delay: float = 0,
        jitter: float = 0,
        loss: float | str = 0,
        bandwidth: float | str | None = None,
        deadline: float = DEADLINE_SECONDS,
        key: str | Path | None = None,
        image: str | None = None,
        progress: bool = False,
        dashboard: str | None = None,
        trace: str | Path | None = None,
    ) -> None:
        instance = api.as_instance(field)
        settings = api.settings_of(
            algorithm,
            parameters,
            seed=seed,
            max_cycles=max_cycles,
            max_messages=max_messages,
            timeout=timeout,
            delay=delay,
            jitter=jitter,
            deadline=deadline,
            loss=loss,
            bandwidth=bandwidth,
        )
        collector = prepare(settings, instance)
        self._sensors = {text: collector.given_names.get(text, text) for text in collector.sensors}
        self._sensor_texts = {name: text for text, name in self._sensors.items()}
        self._renames = bool(collector.given_names)
        self._time: float | None = None
        run = api.runtime_of(runtime, workers, key, image)
        with ExitStack() as stack:
            stack.enter_context(tracing(collector, trace))
            watch = stack.enter_context(watching(collector, progress, api.address_of(dashboard)))
            self._session = stack.enter_context(Session(collector, run, watch, lambda: False))
            self._close = weakref.finalize(self, stack.pop_all().close)

    def update(
        self,
        targets: Mapping[Name, Any],
        time: float | datetime | timedelta | None = None,
        sensors_down: Iterable[Name] | None = (),
    ) -> ScanResult:
        """Settle one scan. `targets` has every target that is there now, at (x, y) or (x, y, z).

        Bad input raises InputError, and the tracker goes on.
        """
        if not self._close.alive:
            raise InputError("the tracker is closed")
        if hasattr(type(targets), "itertuples"):  # a dict of it would be one of its columns
            raise InputError("targets must be a dict from ids to positions, not a table")
        placed = _targets(as_mapping(targets, "targets"))
        texts = spellings(placed)
        spelt = (
            {(text := texts.get(id, id)): t._replace(id=text) for id, t in placed.items()}
            if texts
            else placed
        )
        scan = Scan(self._next_time(time), spelt, self._down(sensors_down))
        try:
            result = self._session.settle(scan)
        except BaseException:  # its answer would be taken for the next scan's
            self.close()
            raise
        if result is None:
            self.close()
            raise TrackingFailed(self._session.result.error if self._session.result else None)
        self._time = scan.time
        if texts or self._renames:
            result = _renamed(result, {text: id for id, text in texts.items()}, self._sensors)
        return replace(result, targets=dict(placed))

    def _next_time(self, time: Any) -> float:
        if time is None:
            return 0 if self._time is None else self._time + 1
        seconds = as_number(_in_seconds(plain(time)), "time")
        if self._time is not None and seconds < self._time:
            raise InputError(f"the time {seconds} is before the last scan's, {self._time}")
        return seconds

    def _down(self, sensors: Any) -> list[Name]:
        given = () if sensors is None else as_items(sensors, "sensors_down")
        ids = [as_label(sensor, "a sensor's id") for sensor in given]
        for id in ids:
            if id not in self._sensor_texts:
                raise unknown("sensor", id, self._sensor_texts)
        return [self._sensor_texts[id] for id in ids]

    def close(self) -> None:
        """Send the agents home."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _in_seconds(time: Any) -> Any:
    """As in a file of tracks, a date without a zone is in UTC."""
    if isinstance(time, datetime) and time == time:  # pandas' NaT is a datetime too
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return time.total_seconds() if isinstance(time, timedelta) else time


def _targets(positions: Mapping[Any, Any]) -> dict[Name, Target]:
    targets = {}
    for id, position in positions.items():
        usual = type(id) is str and id.isprintable() and id.strip()
        if usual and type(position) is tuple and len(position) == 2:
            x, y = position  # the usual case, quickly: a scan may have many that did not move
            if type(x) is type(y) is float and abs(x) + abs(y) < 1e15:
                targets[id] = Target(id, x, y)
                continue
        id = as_label(id, "a target's id")
        with at(f"target {shown(id)}"):
            numbers = position[1:] if isinstance(position, Target) else plain(position)
            if not isinstance(numbers, list | tuple) or len(numbers) not in (2, 3):
                raise InputError(f"a position is (x, y) or (x, y, z), not {shown(position)}")
            targets[id] = Target(id, *map(as_number, numbers, "xyz"))
    return targets


def _renamed(
    result: ScanResult, targets: Mapping[Name, Name], sensors: Mapping[Name, Name]
) -> ScanResult:
    teams = result.assignment.items()
    return replace(
        result,
        assignment={targets.get(id, id): [sensors[s] for s in team] for id, team in teams},
        untracked=[targets.get(id, id) for id in result.untracked],
        untrackable=[targets.get(id, id) for id in result.untrackable],
        sensors_down=[sensors[s] for s in result.sensors_down],
    )
