"""From an experiment's TOML file to the list of its runs."""

import glob
import hashlib
import json
import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from agents.errors import InputError, as_count, as_list, as_name, as_record, at, shown, unknown
from agents.model.documents import Instance
from agents.model.slices import Traits, fingerprint
from agents.runtime import catalog, plugins
from agents.runtime.settings import RUNTIMES, Settings, as_loss, as_rate
from discsp.formats import load
from discsp.formats.text import read_text, warn
from discsp.generators import generate

MAX_RUNS = 1_000_000
RADIO = ("delay", "jitter", "loss", "bandwidth")  # a list of values for one of these is swept
LIMITS = ("max_cycles", "max_messages", "timeout", "deadline", *RADIO)
RUN_KEYS = ("seeds", "runtime", "workers", "image", *LIMITS)  # at the top, or for some instances
INSTANCE_KEYS = ("name", "generate", "options", "count", "files", "colors", "algorithms", *RUN_KEYS)
METRICS = (
    *("cycles", "cycles_run", "messages", "bytes", "checks", "nccc", "wire_bytes"),
    *("search_seconds", "cost", "violations", "demand"),
    *("common_checks", "common_nccc", "broadcasts", "discovery_messages"),
    *("peer_wire_bytes", "control_wire_bytes", "resent_bytes", "simulated_seconds"),
)


@dataclass
class Case:
    """One run. It is plain data, so that it can be stored and sent to a worker."""

    family: str  # the name of its [[instances]] table
    point: dict[str, Any]  # the options which that table sweeps
    instance: str
    source: dict[str, Any]  # a generator and its options, or a file and its fingerprint
    label: str
    algorithm: str
    parameters: dict[str, Any]
    options: dict[str, Any]  # for solve()

    @cached_property
    def key(self) -> str:
        """The same for the same run, whatever it is called and wherever its file lies."""
        source = {k: v for k, v in self.source.items() if k != "file"}
        identity = [source, os.path.basename(self.algorithm), self.parameters, self.options]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:20]

    def build(self) -> Instance:
        return build(self.source)


def build(source: dict[str, Any]) -> Instance:
    if "file" in source:
        return load(source["file"], colors=source["colors"])
    return generate(source["generate"], **source["options"])


class _Variant(NamedTuple):
    """One choice from the parameters of an [[algorithms]] table."""

    table: str  # that table's label
    algorithm: str
    parameters: dict[str, Any]


@dataclass
class Plan:
    title: str
    metrics: list[str]
    checkpoints: list[int]
    cases: list[Case]


def read_spec(path: Path, full: bool = False) -> Plan:
    """With `full`, each table's own `full` table overrides it."""
    with at(path):
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None
        except (RecursionError, ValueError) as error:
            raise (
                error if isinstance(error, InputError) else InputError("it is too large")
            ) from None
        optional = ("title", "metrics", "checkpoints", *RUN_KEYS)
        spec = _sized(document, full, ("instances", "algorithms"), optional)
        algorithms: dict[str, _Variant] = {}
        for i, table in enumerate(as_list(spec["algorithms"], "algorithms")):
            with at(f"algorithms[{i}]"):
                for label, variant in _variants(table, path.parent):
                    if label in algorithms:
                        raise InputError(f"{shown(label)} is there twice; give one a label")
                    algorithms[label] = variant
        cases: list[Case] = []
        for i, table in enumerate(as_list(spec["instances"], "instances")):
            with at(f"instances[{i}]"):
                shared = {key: spec[key] for key in RUN_KEYS if key in spec}
                table = shared | _sized(table, full, (), INSTANCE_KEYS)
                name = as_name(table.get("name", table.get("generate", "files")), "name")
                if any(case.family == name for case in cases):
                    raise InputError(f"the name {shown(name)} is taken; give this table another")
                for case in _cases(name, table, algorithms, path):
                    cases.append(case)
                    if len(cases) > MAX_RUNS:
                        raise InputError(f"that makes more than {MAX_RUNS:,} runs")
        if not cases:
            raise InputError("it makes no runs: give some instances and algorithms")
        metrics = list(as_list(spec.get("metrics", []), "metrics"))
        for metric in metrics:
            if metric not in METRICS:
                raise unknown("metric", metric, METRICS)
        checkpoints = as_list(spec.get("checkpoints", []), "checkpoints")
        title = as_name(spec.get("title", path.stem), "title")
        return Plan(title, metrics, [as_count(n, "a checkpoint") for n in checkpoints], cases)


def _sized(table: Any, full: bool, required: tuple[str, ...], optional: tuple[str, ...]) -> Any:
    as_record(table, required, (*optional, "full"))
    with at("full"):
        larger = as_record(table.get("full", {}), (), optional)
    if not full:
        return table
    merged = table | larger
    if "options" in larger:
        merged["options"] = _table(table.get("options", {}), "options") | _table(
            larger["options"], "options"
        )
    return merged


def _table(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table, not {shown(value)}")
    return value


def _sweep(table: Any, what: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Every choice from the table's lists: the chosen values alone, and the whole table."""
    lists = {key: value for key, value in _table(table, what).items() if isinstance(value, list)}
    for key, values in lists.items():
        if not values or len(set(map(repr, values))) < len(values):
            raise InputError(f"the list for {key} must hold some values, each once")
    for choice in product(*lists.values()):
        point = dict(zip(lists, choice))
        yield point, table | point


def described(name: str, point: dict[str, Any]) -> str:
    values = (str(v).lower() if isinstance(v, bool) else v for v in point.values())
    return " ".join([name, *(f"{key}={value}" for key, value in zip(point, values))])


def _variants(table: Any, home: Path) -> Iterator[tuple[str, _Variant]]:
    """Each with its own label."""

    def located(spec: Any) -> Any:
        is_file = isinstance(spec, str) and plugins.source(spec).endswith(".py")
        return str(home.resolve() / spec) if is_file else spec

    table = as_record(
        {"name": table} if isinstance(table, str) else table, ("name",), ("label", "parameters")
    )
    name = as_name(table["name"], "name")
    label = as_name(table.get("label", name), "label")
    for point, given in _sweep(table.get("parameters", {}), "parameters"):
        parameters = {key: located(value) for key, value in given.items()}
        parameters = catalog.read_parameters(catalog.find(located(name)), parameters)
        own_label = described(label, point if "label" in table else given)
        yield own_label, _Variant(label, located(name), parameters)


def _sources(
    table: dict[str, Any], spec: Path
) -> Iterator[tuple[dict[str, Any], str, dict[str, Any]]]:
    given = table.get("files", [])
    given = [given] if isinstance(given, str) else as_list(given, "files")
    patterns = [os.path.expandvars(as_name(pattern, "a file's name")) for pattern in given]
    unset = next((pattern for pattern in patterns if "${" in pattern), None)
    if patterns and not (unset and "generate" in table):
        paths = []
        for pattern in map(os.path.expanduser, patterns):
            found = (
                [pattern]
                if (spec.parent / pattern).is_file()
                else glob.glob(pattern, root_dir=spec.parent)
            )
            if not found:
                raise InputError(f"no file matches {shown(pattern)}")
            paths += sorted(found)
        names = [os.path.basename(path) for path in paths]
        for path, name in dict(
            zip(paths, names if len(set(names)) == len(names) else paths)
        ).items():
            source = {"file": str((spec.parent / path).resolve()), "colors": table.get("colors")}
            yield {}, name, source | {"fingerprint": fingerprint(build(source))}
        return
    if "generate" not in table:
        raise InputError("give `files` or `generate`")
    if unset:
        warn(spec, f"a variable in {unset} is not set, so these instances are generated")
    for point, options in _sweep(table.get("options", {}), "options"):
        first = as_count(options.get("seed", 0), "seed", 0)
        for seed in range(first, first + as_count(table.get("count", 1), "count")):
            kind = as_name(table["generate"], "generate")
            yield point, f"seed {seed}", {"generate": kind, "options": options | {"seed": seed}}


def _cases(
    family: str, table: dict[str, Any], algorithms: dict[str, _Variant], spec: Path
) -> Iterator[Case]:
    seeds = table.get("seeds", 1)
    seeds = seeds if isinstance(seeds, list) else range(min(as_count(seeds, "seeds"), MAX_RUNS + 1))
    seeds = dict.fromkeys(as_count(seed, "a seed", 0) for seed in seeds)
    options = {"runtime": "sim"} | {key: table[key] for key in RUN_KEYS[1:] if key in table}
    if options["runtime"] not in RUNTIMES:
        raise unknown("runtime", options["runtime"], RUNTIMES)
    if "workers" in options:
        as_count(options["workers"], "workers")
    labels = list(dict.fromkeys(variant.table for variant in algorithms.values()))
    wanted = as_list(table.get("algorithms", labels), "algorithms")
    for label in wanted:
        if label not in labels:
            raise unknown("algorithm", label, labels)
    chosen = {label: variant for label, variant in algorithms.items() if variant.table in wanted}
    radios, tried = list(_sweep(_radio(table), "the radio")), None
    for point, instance, source in _sources(table, spec):
        if "file" in source or point != tried:  # a mistake must show now, not in every run
            tried, traits = point, Traits.of(build(source))
            limits = {key: table[key] for key in LIMITS if key in table}
            for (_, radio), (_, algorithm, parameters) in product(radios, chosen.values()):
                with at(instance if "file" in source else described(family, point)):
                    catalog.settle(Settings(algorithm, parameters, **limits | radio), traits)
        for (swept, radio), seed, label in product(radios, seeds, chosen):
            (_, algorithm, parameters), run = chosen[label], options | radio | {"seed": seed}
            yield Case(family, point | swept, instance, source, label, algorithm, parameters, run)


def _radio(table: dict[str, Any]) -> dict[str, Any]:
    """With "10%" and "250kbit" as numbers, so that a run's key is the same however it is spelt."""
    radio = {key: table[key] for key in RADIO if key in table}
    for key, read in ("loss", as_loss), ("bandwidth", as_rate):
        if key in radio:
            given = radio[key]
            numbers = map(read, given if isinstance(given, list) else [given])
            values = [int(number) if number == int(number) else number for number in numbers]
            radio[key] = values if isinstance(given, list) else values[0]
    return radio
