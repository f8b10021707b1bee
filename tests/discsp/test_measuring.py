"""The counters, the trace and the radio, against figures worked out from the trace and graph."""

import json
import resource
from collections import Counter, defaultdict
from itertools import combinations
from pathlib import Path

import pytest
from click.testing import CliRunner

import discsp
from discsp.cli.track import track
from discsp.summary import summary
from tests.judges import assert_accounted_for, constraints_of, figures, sees
from tests.running import FOR_EVER, endless, free_port, rows_of, run
from tests.solving import problem_of

PROBLEM = endless(5)
EDGES = {frozenset(c["scope"]) for c in constraints_of(PROBLEM) if len(c["scope"]) == 2}
FIELD = discsp.generate("sensors", sensors=25, targets=5, seed=1)
SIM = {"runtime": "sim"}
RADIO = {"loss": "20%", "bandwidth": "1Mbit"}
everywhere = pytest.mark.parametrize(
    "where", [SIM, {}, {"workers": 2}], ids=["sim", "processes", "workers"]
)


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "trace.csv"


def load(rows):
    return {"messages": len(rows), "bytes": sum(int(row["bytes"]) for row in rows)}


def load_of(counters):
    return {key: counters[key] for key in ("messages", "bytes")}


def by(rows, key):
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def broadcasts(rows):
    """In local search with one solver for each agent."""
    return len({(row["sender"], row["cycle"], row["type"]) for row in rows})


def pair():
    return problem_of({"a": [0], "b": [0]}, discsp.Different(["a", "b"]))


def assert_as_the_trace_says(result, trace):
    assert_accounted_for(result, trace.read_text())
    rows, m = rows_of(trace), result.metrics
    assert all(row["received"] for row in rows)
    assert m["broadcasts"] == broadcasts(rows)
    assert m["discovery_messages"] == len(PROBLEM.domains) + 2 * len(EDGES)
    early = [row for row in rows if int(row["cycle"]) <= m["cycles"]]
    assert load_of(m["at_best"]) == load(early) != load(rows)
    assert m["at_best"]["broadcasts"] == broadcasts(early)
    cycles = by(rows, lambda row: int(row["cycle"]))
    assert {row["cycle"]: load_of(row) for row in result.load["by_cycle"]} == {
        cycle: load(own) for cycle, own in cycles.items()
    }
    checks = [row["checks"] for row in result.load["by_cycle"]]
    assert (sum(checks), sum(checks[: m["cycles"]])) == (m["checks"], m["at_best"]["checks"])
    assert_peaks(result, rows, "cycle", lambda row: row["cycle"])


def assert_peaks(result, rows, unit, key):
    for agent, own in by(rows, lambda row: row["sender"]).items():
        loads = [load(part) for part in by(own, key).values()]
        for what in "messages", "bytes":
            assert result.load["peaks"][agent][f"{what}_a_{unit}"] == max(n[what] for n in loads)


@everywhere
@pytest.mark.parametrize("radio", [{}, RADIO], ids=["wire", "radio"])
def test_counters_agree_with_the_trace_and_keep_parity(where, radio, trace):
    result = discsp.solve(PROBLEM, "dba", max_cycles=12, trace=trace, **where, **radio)
    assert_as_the_trace_says(result, trace)
    assert figures(result) == figures(discsp.solve(PROBLEM, "dba", max_cycles=12, **SIM))
    m = result.metrics
    if radio:
        simulated = discsp.solve(PROBLEM, "dba", max_cycles=12, **SIM, **radio).metrics
        assert m["resent_bytes"] >= simulated["resent_bytes"] > 0
    if where == SIM:
        assert (m["wire_bytes"], result.hosts, result.round_trips) == (0, [], [])
        return
    [host] = result.hosts
    assert host["wire_bytes"] == m["peer_wire_bytes"] > 0 < m["control_wire_bytes"]
    if not where:
        assert m["peer_wire_bytes"] > m["bytes"] + m["resent_bytes"]


def test_a_broker_started_by_hand(start, saved, trace):
    address = f"tcp://127.0.0.1:{free_port()}"
    words = "-a", "dba", "--max-cycles", 12, "--loss", "0.2", "--delay", "5ms", "--json"
    broker = start("broker", saved(PROBLEM), "--bind", address, "--trace", trace, *words)
    for count in 2, 3:
        start("agent", "--broker", address, "--count", count)
    result = broker.result()
    assert_as_the_trace_says(result, trace)
    assert min(link["median_seconds"] for link in result.round_trips) >= 0.01 / 1.02


def test_load_by_second_and_its_peaks(trace):
    result = discsp.solve(PROBLEM, "dba", max_cycles=12, bandwidth=2000, trace=trace, **SIM)
    rows = rows_of(trace)
    seconds = by(rows, lambda row: int(float(row["sent"])))
    assert len(seconds) > 3
    assert {r["second"]: load_of(r) for r in result.load["by_second"] if r["messages"]} == {
        second: load(own) for second, own in seconds.items()
    }
    assert_peaks(result, rows, "second", lambda row: int(float(row["sent"])))


def test_a_long_run_has_wider_rows(trace):
    result = discsp.solve(pair(), "dsa", max_cycles=700, trace=trace, **SIM)
    sizes = Counter()
    for row in rows_of(trace):
        sizes[(int(row["cycle"]) - 1) // 4 * 4 + 1] += int(row["bytes"])
    assert {row["cycle"]: row["bytes"] for row in result.load["by_cycle"]} == sizes


def test_agents_with_several_solvers_in_several_components(trace):
    field = discsp.generate("sensors", sensors=100, targets=9, seed=1)
    result = discsp.solve(field, "dsa", max_cycles=12, trace=trace, **SIM)
    assert_accounted_for(result, trace.read_text())
    assert_peaks(result, rows_of(trace), "cycle", lambda row: row["cycle"])
    sights = [{s for s in field.sensors if sees(field, s, t)} for t in field.targets]
    rivals = sum(bool(a & b) for a, b in combinations(sights, 2))
    assert result.metrics["discovery_messages"] == len(sights) + 2 * rivals


def test_round_trips_take_in_the_delay():
    result = discsp.solve(PROBLEM, "dsa", max_cycles=12, delay=0.02)
    links, m = result.round_trips, result.metrics
    assert links and {frozenset((link["from"], link["to"])) for link in links} <= EDGES
    assert all(0.04 / 1.02 <= link["median_seconds"] <= link["p99_seconds"] for link in links)
    assert m["round_trip_p99_seconds"] <= max(link["p99_seconds"] for link in links)
    assert " ms median" in summary(result)


@everywhere
@pytest.mark.parametrize("algorithm", ["dsa", "abt"])
def test_the_trace_of_a_run_cut_short(where, algorithm, trace):
    problem = discsp.generate("coloring", nodes=7, colors=6, density=1)
    result = discsp.solve(problem, algorithm, max_messages=200, trace=trace, **where, **RADIO)
    assert result.stopped_by == "max-messages" or algorithm == "abt"
    assert_accounted_for(result, trace.read_text())


@pytest.mark.parametrize("where", [SIM, {"workers": 2}], ids=["sim", "workers"])
def test_names_stay_text_in_the_trace(where, trace):
    cells = {"=1+1": "'=1+1", 'a,"b"': 'a,"b"', "x\\y": "x\\y", "é %s": "é %s", 7: "7"}
    problem = discsp.Problem()
    for name in cells:
        problem.add_variable(name, [0, 1])
    problem.add_constraint(discsp.Different(list(cells)))
    result = discsp.solve(problem, "dsa", max_cycles=3, trace=trace, **where)
    assert Counter((row["sender"], row["recipient"]) for row in rows_of(trace)) == {
        (cells[link["from"]], cells[link["to"]]): link["messages"] for link in result.links
    }


def test_only_a_trace_is_replaced(trace):
    for _ in range(2):
        result = discsp.solve(pair(), max_cycles=3, trace=trace, **SIM)
    assert_accounted_for(result, trace.read_text())
    for text in "sender", "{}", trace.read_text().replace("received", "received,my notes"):
        trace.write_text(text)
        with pytest.raises(discsp.InputError, match="is not a trace"):
            discsp.solve(pair(), trace=trace, **SIM)
        assert trace.read_text() == text
    for path in trace.parent, trace / "inside", "a\0b", "x" * 300, 5:
        with pytest.raises(discsp.InputError):
            discsp.solve(pair(), trace=path, **SIM)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_disk_that_is_full_from_the_start():
    with pytest.raises(discsp.InputError, match="No space left"):
        discsp.solve(pair(), trace="/dev/full", **SIM)


@pytest.mark.parametrize("where", [("--runtime", "sim"), ("--workers", 2)], ids=str)
def test_a_disk_that_fills_up(where, saved, trace):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    words = "solve", saved(PROBLEM), *FOR_EVER, *where, "--trace", trace, "--json"
    done = run(*words, preexec_fn=limit)
    result = json.loads(done.stdout)
    assert done.returncode == 1 and result["error"].startswith(f"{trace}: cannot write it")
    assert len(result["assignment"]) == 5 and trace.read_text().endswith("\n")


def test_each_agent_sends_one_message_at_a_time(trace):
    result = discsp.solve(
        PROBLEM, "dba", max_cycles=9, bandwidth=8000, delay=0.5, trace=trace, **SIM
    )
    rows, free_at = rows_of(trace), Counter()
    for row in rows:
        sender = row["sender"]
        free_at[sender] = max(free_at[sender], float(row["sent"])) + int(row["bytes"]) / 1000
        assert float(row["received"]) == pytest.approx(free_at[sender] + 0.5, abs=1e-5)
    last = max(float(row["received"]) for row in rows)
    assert result.metrics["simulated_seconds"] == pytest.approx(last)


def test_a_lost_copy_costs_its_bytes_and_a_timeout(trace):
    options = {"loss": 0.25, "delay": 0.01, "bandwidth": "80kbit", "trace": trace}
    m = discsp.solve(pair(), "dsa", max_cycles=1000, **options, **SIM).metrics
    assert m["resent_bytes"] / m["bytes"] == pytest.approx(0.25 / 0.75, rel=0.12)
    resent, last = 0, Counter()
    for row in rows_of(trace):
        airtime, sender = int(row["bytes"]) / 10_000, row["sender"]
        lost = (float(row["received"]) - float(row["sent"]) - airtime - 0.01) / (airtime + 0.025)
        if float(row["sent"]) >= last[sender]:  # else it may have waited for the one before it
            assert lost == pytest.approx(round(lost), abs=1e-3)
            resent += round(lost) * int(row["bytes"])
        last[sender] = float(row["received"])
    assert 0 < resent <= m["resent_bytes"]


def test_the_radio_holds_messages_back_on_sockets_too(trace):
    discsp.solve(pair(), "dsa", max_cycles=5, bandwidth=8000, trace=trace)
    for row in rows_of(trace):
        assert float(row["received"]) - float(row["sent"]) >= int(row["bytes"]) / 1000 - 1e-3


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("loss", [1, -0.1, "100%", "10", "lots", "", "nan", float("nan"), True, None, [0.1]]),
        ("bandwidth", [0, -5, "0kbit", "250kB", "250 kbyte", "kbit", "inf", 1e400, True, "1e999"]),
    ],
)
def test_bad_values(name, values):
    for value in values:
        with pytest.raises(discsp.InputError, match=name):
            discsp.solve(pair(), **SIM, **{name: value})
        with pytest.raises(discsp.InputError, match=name):
            discsp.Tracker(FIELD, **SIM, **{name: value})


def positions(scan):
    """All move, and one is missing from the second scan."""
    targets = list(FIELD.targets.values())[scan == 1 :]
    return {t.id: (t.x + 0.4 * scan, t.y) for t in targets}


def assert_scans_accounted_for(scans, trace):
    rows = by(rows_of(trace), lambda row: int(row["scan"]))
    assert rows[1] and rows.keys() <= set(range(1, len(scans) + 1))
    for number, m in enumerate(scans, 1):
        types = by(rows[number], lambda row: row["type"])
        assert m["by_type"] == {type: load(own) for type, own in types.items()}
        senders = [load(own) for own in by(rows[number], lambda row: row["sender"]).values()]
        for what in "messages", "bytes":
            assert m[f"peak_{what}"] == max((n[what] for n in senders), default=0)
        assert m["wire_bytes"] == m["peer_wire_bytes"] + m["control_wire_bytes"]
        assert m["broadcasts"] <= m["messages"]
        if m["cycles_run"]:
            assert m["broadcasts"] == broadcasts(rows[number])


@everywhere
@pytest.mark.parametrize("algorithm", ["auction", "market"])
def test_tracking_scan_by_scan(where, algorithm, trace):
    with discsp.Tracker(FIELD, algorithm, max_cycles=9, trace=trace, **where, **RADIO) as tracker:
        scans = [tracker.update(positions(scan)).metrics for scan in range(4)]
    assert_scans_accounted_for(scans, trace)
    assert sum(m["resent_bytes"] for m in scans) > 0 < scans[0]["discovery_messages"]


def write_tracks(path, scans):
    lines = [f"{n},{id},{x},{y}\n" for n in range(scans) for id, (x, y) in positions(n).items()]
    path.write_text("time,id,x,y\n" + "".join(lines))
    return path


def test_tracking_under_a_broker_started_by_hand(start, saved, trace, tmp_path):
    address, tracks = f"tcp://127.0.0.1:{free_port()}", write_tracks(tmp_path / "tracks.csv", 3)
    words = "--tracks", tracks, "--bind", address, "--workers", 1, "--trace", trace, "--json"
    broker = start("broker", saved(FIELD), *words, "--loss", "10%")
    start("agent", "--broker", address)
    assert broker.wait() == 0
    lines = broker.out.read_text().splitlines()
    assert_scans_accounted_for([json.loads(line)["metrics"] for line in lines], trace)


def test_a_resumed_trace_drops_the_scan_that_was_cut_off(saved, trace, tmp_path):
    field, scans = saved(FIELD), []
    for count in 2, 4:
        words = field, write_tracks(tmp_path / "tracks.csv", count), "-a", "market", "--json"
        words += "--runtime", "sim", "--trace", trace, "--out", tmp_path / "out", "--max-cycles", 9
        done = CliRunner().invoke(track, list(map(str, words)), catch_exceptions=False)
        scans += [json.loads(line)["metrics"] for line in done.stdout.splitlines()]
        assert len(scans) == count
        assert_scans_accounted_for(scans, trace)
        with trace.open("a") as file:  # as a kill leaves it
            file.write(f"t1,t2,ok?,{count + 1},20,1,0.1,0.2\nt1,t2,o")


def test_the_summary():
    result = discsp.solve(PROBLEM, "dba", max_cycles=12, workers=1, loss=0.2)
    text, m = summary(result), result.metrics
    assert "5 in 1 process," in text and f"{m['control_wire_bytes']:,} broker" in text
    assert f"{m['broadcasts']:,} broadcasts" in text and f"{m['resent_bytes']:,} bytes res" in text
    assert f"at best     {m['at_best']['messages']:,} messages" in text


@pytest.mark.parametrize("owner", [None, "one"])
def test_the_summary_says_which_messages_reached_the_limit(owner, monkeypatch):
    monkeypatch.setattr("broker.collector.ending.LEAST_INTERNAL_LIMIT", 50)
    problem = discsp.Problem()
    for name in "abcdefg":
        problem.add_variable(name, range(6), owner)
    for scope in combinations("abcdefg", 2):
        problem.add_constraint(discsp.Different(scope))
    text = summary(discsp.solve(problem, "abt", max_messages=50, **SIM))
    assert "message limit" in text and ("inside agents" in text) == bool(owner)
    assert "common count" in text
