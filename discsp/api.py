"""Solving, from Python."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from agents.errors import InputError, as_count, as_name, as_path, at, plain, unknown
from agents.garbage import rare_collections
from agents.model.documents import Instance
from agents.model.field import Field
from agents.model.problem import Problem
from agents.model.slices import Announcement, Traits, fingerprint
from agents.network.keys import Key
from agents.runtime import catalog, plugins
from agents.runtime.settings import DEADLINE_SECONDS, RUNTIMES, Settings
from broker.collector.collector import Collector
from broker.directory.pseudo_trees import check_fit
from broker.result import Result
from deploy.interrupts import catching_interrupts
from discsp import __version__
from discsp.formats import load
from discsp.formats.native import read_json
from discsp.starts import read_start, result_file
from discsp.tracing import tracing
from discsp.watching import watching


@rare_collections()
def solve(
    problem: Instance | str | Path,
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
    start: Result | Mapping[Any, Any] | str | Path | None = None,
    recover: bool = False,
    key: str | Path | None = None,
    image: str | None = None,
    progress: bool = False,
    dashboard: str | None = None,
    trace: str | Path | None = None,
    replay: bool = False,
) -> Result:
    """Solve a problem, a field, or the file at a path. The options are those of `discsp solve`.

    Bad input raises InputError. A run that goes wrong gives a result whose status is "failed".
    """
    instance = as_instance(problem)
    settings = settings_of(
        algorithm,
        parameters,
        seed=seed,
        max_cycles=max_cycles,
        max_messages=max_messages,
        timeout=timeout,
        delay=delay,
        jitter=jitter,
        deadline=deadline,
        recover=recover,
        loss=loss,
        bandwidth=bandwidth,
    )
    collector = prepare(settings, instance, start)
    collector.wants_replay = bool(replay)
    run, dashboard = runtime_of(runtime, workers, key, image), address_of(dashboard)
    with ExitStack() as stack:
        stack.enter_context(rare_collections(len(collector.names)))
        interrupted = stack.enter_context(catching_interrupts(pass_on=True))
        stack.enter_context(tracing(collector, trace))
        watch = stack.enter_context(watching(collector, progress, dashboard))
        result = run(collector, watch, interrupted)
    record(
        result,
        instance,
        runtime=runtime,
        workers=plain(workers),
        encrypted=_given(key) or runtime == "docker",
    )
    return result


def as_instance(problem: Instance | str | Path) -> Instance:
    if plugins.loading.get():
        raise InputError('it calls solve() as it loads: put that under if __name__ == "__main__"')
    return problem if isinstance(problem, Problem | Field) else load(problem)


def settings_of(algorithm: Any, parameters: Any, **options: Any) -> Settings:
    """From arguments as a user gives them. `Settings` reads and checks each."""
    return Settings(algorithm, {} if parameters is None else parameters, **options)


def address_of(dashboard: Any) -> str | None:
    return as_name(dashboard, "the dashboard's address") if _given(dashboard) else None


def _given(option: object) -> bool:
    return not isinstance(option, str | bool | None) or bool(option)


def prepare(settings: Settings, instance: Instance | None, start: Any = None) -> Collector:
    """Refuse what cannot work before any process is started."""
    values = None if start is None else read_start(start, instance)
    collector = Collector(settings, instance, time.monotonic(), values)
    if instance is not None:
        collector.settle(Traits.of(instance))
        check_fit(collector.settings, _announcements(collector))
    elif settings.algorithm:
        catalog.read_parameters(catalog.find(settings.algorithm), settings.parameters)
    return collector


def _announcements(collector: Collector) -> Iterator[Announcement]:
    """Splitting a large problem takes time, so it is done only if these are read."""
    for slice in collector.slices or ():
        yield slice.announcement()


def runtime_of(name: Any, workers: Any, key: Any, image: Any) -> Callable[..., Result]:
    """It takes the collector, `watch` and `interrupted`; and for tracking, `feed`."""
    workers = None if workers is None else as_count(workers, "workers")
    image = as_name(image, "the image") if _given(image) else None
    key = as_path(key, "the key") if _given(key) else None
    if not isinstance(name, str) or name not in RUNTIMES:
        raise unknown("runtime", name, RUNTIMES)
    if image and name != "docker":
        raise InputError("an image is for the docker runtime")
    if name == "sim":
        if workers or key:
            raise InputError("the sim runtime has no processes or sockets, so no workers or key")
        from deploy.sim import simulate

        return simulate
    secret = Key.read(key) if key else None
    if name == "docker":
        from deploy.containers.runtime import run_containers

        return partial(run_containers, workers=workers, key=secret, image=image)
    from deploy.processes.runtime import run_processes

    return partial(run_processes, workers=workers, key=secret)


def record(result: Result, instance: Instance | None, **how: Any) -> None:
    """Add what it takes to run this again."""
    result.run |= how | {"problem": instance and fingerprint(instance), "version": __version__}


@rare_collections()
def load_result(path: str | Path) -> Result:
    """Read a result file, or the one in a folder written by `--out`."""
    path = result_file(path)
    document = read_json(path)
    with at(path):
        return Result.from_document(document)
