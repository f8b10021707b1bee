"""A result on one screen."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from agents.errors import listed, some
from broker.result import Result, standing_text

ASSIGNMENTS_SHOWN = 10
STOPS = {
    "max-cycles": "at the cycle limit (--max-cycles)",
    "max-messages": "at the message limit (--max-messages)",
    "timeout": "by the timeout",
    "withdrawal": "when the other targets gave up bidding",
    "interrupt": "by an interrupt",
}


def headline(result: Result) -> str:
    if result.status == "unsatisfiable":
        return "unsatisfiable: no assignment meets all the hard constraints"
    text = result.status
    if result.stopped_by:
        text += " " + STOPS.get(result.stopped_by, result.stopped_by)
    limit = result.run.get("max_messages") or 0
    if result.stopped_by == "max-messages" and result.metrics.get("messages", math.inf) <= limit:
        text += ", reached by messages inside agents"
    if result.error:
        return f"{text}: {result.error}"
    if result.violations is None:
        return f"{text}, before any assignment was known"
    if result.untracked is not None:
        tracked = len(result.assignment)
        return f"{text}: {tracked:,} of {tracked + len(result.untracked):,} targets tracked"
    return f"{text}: {standing_text(result.violations, result.cost, False, bool(result.cost))}"


def summary(result: Result) -> str:
    result = result.spelt()
    m, run = result.metrics, result.run
    settings = [f"{key}={value}" for key, value in run["parameters"].items()]
    processes = len(
        {
            (a.get("host"), a.get("pid"), a.get("address"))
            for a in result.agents.values()
            if "pid" in a
        }
    )
    where = "simulated" if run["runtime"] == "sim" else f"in {_processes(processes)}"
    types = ", ".join(f"{n['messages']:,} {type}" for type, n in m["by_type"].items())
    waited = f" ({m['simulated_seconds']:.2f} s simulated delay)" if m["simulated_seconds"] else ""
    untrackable = set(result.untrackable or ())
    recovered = [loss for loss in result.recoveries if loss["to"]]
    unrecovered = [loss for loss in result.recoveries if not loss["to"]]
    rows = {
        "optimal": _optimal(result),
        "algorithm": run["algorithm"] and f"{run['algorithm']} {' '.join(settings)}".strip(),
        "stages": _stages(result.stages),
        "agents": f"{len(result.agents):,} {where}, seed {run['seed']}",
        "cycles": m["cycles_run"] and f"{m['cycles']:,} ({m['cycles_run']:,} run)",
        "messages": f"{m['messages']:,}, {m['bytes']:,} bytes" + (f" ({types})" if types else ""),
        "radio": _radio(m),
        "checks": _checks(m),
        "at best": _at_best(m),
        "network": m["wire_bytes"] and _network(m),
        "round trip": _round_trip(m),
        "time": f"{m['setup_seconds']:.2f} s set-up, {m['search_seconds']:.2f} s search{waited}",
        "recovered": recovered and f"from {_losses(recovered)}",
        "unreplaced": unrecovered and _losses(unrecovered),
        "left out": untrackable
        and f"{listed(result.untrackable or [])} (seen by too few linked sensors)",
        "untracked": listed([t for t in result.untracked or () if t not in untrackable]),
        "completed": result.completed
        and f"{listed(result.completed)} (given left-over sensors after the search)",
        "assignment": _assignment(result),
    }
    lines = [
        textwrap.fill(str(text), 100, initial_indent=f"  {label:<11} ", subsequent_indent=" " * 14)
        for label, text in rows.items()
        if text
    ]
    return "\n".join([headline(result), *lines])


def _stages(stages: Sequence[Mapping[str, Any]]) -> str:
    def told(stage: Mapping[str, Any]) -> str:
        cycles = f"{stage['cycles']:,} cycles, " * bool(stage["cycles"])
        return f"{stage['algorithm']} {stage['purpose']} ({cycles}{stage['messages']:,} messages)"

    return ", then ".join(map(told, stages))


def _optimal(result: Result) -> str:
    if result.optimal:
        return "yes, proved" if result.cost or result.bound is not None else ""
    if result.bound is None:
        return ""
    return f"not proved; the bound is {result.bound:,.12g}, and no solution has a better cost"


# A result that an earlier release stored lacks some of the counters that these show.


def _radio(m: dict[str, Any]) -> str:
    names = {
        "broadcasts": "broadcasts",
        "discovery_messages": "discovery messages",
        "resent_bytes": "bytes resent",
    }
    return ", ".join(f"{m[key]:,} {name}" for key, name in names.items() if m.get(key))


def _checks(m: dict[str, Any]) -> str:
    text = f"{m['checks']:,}, of which {m['nccc']:,} non-concurrent (NCCC)"
    if m.get("common_checks", m["checks"]) == m["checks"]:
        return text
    return f"{text}; common count {m['common_checks']:,} and {m['common_nccc']:,}"


def _at_best(m: dict[str, Any]) -> str:
    best = m.get("at_best")
    if not best or best["messages"] == m["messages"]:
        return ""
    return f"{best['messages']:,} messages, {best['bytes']:,} bytes, {best['nccc']:,} NCCCs"


def _network(m: dict[str, Any]) -> str:
    text = f"{m['wire_bytes']:,} bytes"
    if "peer_wire_bytes" in m:
        text += f" ({m['peer_wire_bytes']:,} peers, {m['control_wire_bytes']:,} broker)"
    dropped = f", {m['dropped_messages']:,} dropped" if m["dropped_messages"] else ""
    return f"{text}, {m['control_messages']:,} control messages{dropped}"


def _round_trip(m: dict[str, Any]) -> str:
    if "round_trip_median_seconds" not in m:
        return ""
    median, p99 = (1000 * m[f"round_trip_{name}_seconds"] for name in ("median", "p99"))
    return f"{median:,.1f} ms median, {p99:,.1f} ms at the 99th percentile"


def _processes(count: int, kind: str = "process") -> str:
    return some(count, kind, "es")


def _losses(losses: list[dict[str, Any]]) -> str:
    agents = listed(list(dict.fromkeys(agent for loss in losses for agent in loss["agents"])))
    return f"{_processes(len(losses), 'lost process')} ({agents}), whose last counts are missing"


def _assignment(result: Result) -> str:
    pairs = [
        f"{name}={'+'.join(value) if isinstance(value, list) else value}"
        for name, value in list(result.assignment.items())[:ASSIGNMENTS_SHOWN]
    ]
    more = len(result.assignment) - len(pairs)
    return "  ".join(pairs) + (f"  and {more:,} more (--json or --out DIR)" if more else "")
