"""A broker on host 0 and agents on hosts 1 to 3, with a network that fails."""

import re
import subprocess
import time

import pytest

import discsp
from agents.network.keys import Key
from tests.judges import figures
from tests.running import FOR_EVER, endless, until

pytestmark = pytest.mark.system

PROBLEM = endless(6)
INBOX = 7000


@pytest.fixture
def launch(hosts, start, saved, tmp_path):
    def launch(*options, keyed=True, problem=PROBLEM):
        Key.create(key := tmp_path / "key")
        guard = ("--key", key) if keyed else ("--insecure",)
        address = f"tcp://{hosts.address(0)}:5555"
        agents = [
            start(
                "agent",
                "--broker",
                address,
                "--count",
                2,
                "--port",
                INBOX,
                *guard,
                prefix=hosts.on(i),
            )
            for i in (1, 2, 3)
        ]
        words = "broker", saved(problem), "--bind", "tcp://0.0.0.0:5555", "--json"
        return start(*words, *guard, *options, prefix=hosts.on(0)), agents

    return launch


def assert_unharmed(broker, agents, cycles):
    result = broker.result()
    assert figures(result) == figures(
        discsp.solve(PROBLEM, "dba", runtime="sim", max_cycles=cycles)
    )
    assert len({agent["address"] for agent in result.agents.values()}) == 3
    assert [agent.wait() for agent in agents] == [0, 0, 0]
    return result


def test_connections_reset_in_mid_run(hosts, launch):
    # Now and then a segment with data is thrown away, and its sender told that the line is dead.
    for host, every in (1, 250), (2, 330), (0, 25):
        segment = f"tcp flags & psh == psh numgen inc mod {every} == {every - 1}"
        hosts.filter(host, f"{segment} counter reject with tcp reset")
    # Host 0 gets its segments by the second, so the delay ensures enough of them.
    assert_unharmed(*launch("-a", "dba", "--max-cycles", 200, "--delay", "20ms"), 200)
    assert min(hosts.hits(host) for host in (0, 1, 2)) >= 2


def test_five_percent_packet_loss(hosts, launch):
    for host in range(4):
        hosts.filter(host, "numgen random mod 100 < 5 counter drop")
    assert_unharmed(*launch("-a", "dba", "--max-cycles", 25), 25)
    assert sum(hosts.hits(host) for host in range(4)) >= 10


def test_delay_with_jitter(hosts, launch, tools):
    tools("vde_switch", "wirefilter")
    hosts.slow_down(2, "20+15")
    result = assert_unharmed(*launch("-a", "dba", "--max-cycles", 40), 40)
    assert result.metrics["search_seconds"] > 2 * 40 * 0.005


def test_a_partition_of_five_seconds(hosts, launch):
    broker, agents = launch("-a", "dba", "--max-cycles", 300, "--delay", "10ms")
    broker.searching()
    hosts.filter(2, "counter drop")
    time.sleep(5)  # the fault itself
    assert hosts.hits(2) > 0 and broker.process.poll() is None
    hosts.heal(2)
    assert_unharmed(broker, agents, 300)


@pytest.mark.parametrize("from_whom", ["everyone", "its peers"])
def test_a_lasting_partition(hosts, launch, from_whom):
    broker, agents = launch(*FOR_EVER, "--deadline", 4)
    broker.searching()
    hosts.filter(2, "drop" if from_whom == "everyone" else f"tcp dport {INBOX} drop")
    result = broker.result()
    cut_off = [
        name for name, agent in result.agents.items() if hosts.address(2) in agent["address"]
    ]
    assert result.status == "failed" and all(name in result.error for name in cut_off)
    assert len(result.assignment) == 6 and discsp.check(PROBLEM, result) == []
    assert [agent.wait() for agent in agents] == [1, 1, 1]


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("cycles", [20, 300])
def test_wire_bytes_agree_with_a_packet_capture(hosts, launch, tools, tmp_path, keyed, cycles):
    tools("tcpdump")
    with (capture := tmp_path / "capture").open("w") as out:
        tcpdump = hosts.spawn(
            "hub",
            "tcpdump -i hub -nn -l -s 100 -B 8192 --immediate-mode tcp",
            stdout=out,
            stderr=subprocess.PIPE,
        )
    until(lambda: b"listening" in tcpdump.stderr.readline())
    broker, agents = launch("-a", "dba", "--max-cycles", cycles, keyed=keyed)
    result = assert_unharmed(broker, agents, cycles)
    until(lambda: len(re.findall(r"\.5555: Flags \[F", capture.read_text())) >= 3)
    ends = {}  # by flow, so that a segment sent twice counts once
    for flow, end in re.findall(r"IP (\S+ > \S+): Flags \S+ seq \d+:(\d+)", capture.read_text()):
        ends[flow] = max(ends.get(flow, 0), int(end) - 1)
    control = sum(size for flow, size in ends.items() if re.search(r"\.5555\b", flow))
    captured = {"wire_bytes": sum(ends.values()), "control_wire_bytes": control}
    captured["peer_wire_bytes"] = captured["wire_bytes"] - control
    counted = {key: result.metrics[key] for key in captured}
    print(f"counted {counted}, captured {captured}")
    assert counted["wire_bytes"] == pytest.approx(captured["wire_bytes"], rel=0.02)
    assert counted["peer_wire_bytes"] == pytest.approx(captured["peer_wire_bytes"], rel=0.02)
    assert 0.94 * control <= counted["control_wire_bytes"] <= control  # less the goodbyes


def test_hosts_that_resolve_their_own_name_to_loopback(hosts, start, saved, tmp_path):
    def as_on_debian(host):
        table = {f"lab{i}": hosts.address(i) for i in range(3)} | {f"lab{host}": "127.0.1.1"}
        (file := tmp_path / f"hosts{host}").write_text(
            "".join(f"{ip} {n}\n" for n, ip in table.items())
        )
        script = f'mount --bind {file} /etc/hosts && hostname lab{host} && exec "$@"'
        return [*hosts.on(host), "unshare", "--mount", "--uts", "sh", "-c", script, "sh"]

    Key.create(key := tmp_path / "key")
    words = "broker", saved(PROBLEM), "--bind", "tcp://lab0:5555", "--key", key, "--json"
    broker = start(*words, "-a", "dba", "--max-cycles", 5, prefix=as_on_debian(0))
    words = "agent", "--broker", "tcp://lab0:5555", "--key", key, "--count", 2, "--advertise"
    assert_unharmed(broker, [start(*words, f"lab{i}", prefix=as_on_debian(i)) for i in range(3)], 5)
