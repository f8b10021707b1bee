"""`discsp broker` and `discsp agent`, started by hand."""

import os
import shutil
import signal

import pytest
import zmq
from click.testing import CliRunner
from zmq.utils.monitor import recv_monitor_message

import discsp
from agents.network.control import DISMISSED
from agents.network.keys import Key
from agents.network.wire import MAGIC, MAX_FRAME_BYTES, VERSION, pack, unpack
from discsp.cli import cli
from tests.judges import figures, motley
from tests.running import FOR_EVER, endless, free_port, run


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def dial():
    with zmq.Context() as context:
        sockets = []

        def dial(kind, address):
            sockets.append(context.socket(kind))
            sockets[-1].setsockopt(zmq.RCVTIMEO, 60_000)
            sockets[-1].connect(address)
            return sockets[-1]

        yield dial
        for socket in sockets:
            socket.close(linger=0)


def test_any_order_and_refusals(start, saved, address):
    problem = endless(4)
    first = start("agent", "--broker", address, "--name", "x2")
    broker = start(
        "broker", saved(problem), "--bind", address, "-a", "dba", "--max-cycles", 20, "--json"
    )
    broker.says("waiting for 3 of 4 agents: x1, x3, x4")
    for name, reason in ("x2", "'x2' is already run by pid"), ("x9", "unknown agent 'x9'"):
        refused = run("agent", "--broker", address, "--name", name)
        assert refused.returncode == 2 and f"refused: {reason}" in refused.stderr
    port = free_port()
    rest = [
        start("agent", "--broker", address, "--count", 2),
        start("agent", "--broker", address, "--name", "x1", "--port", port),
    ]
    result = broker.result()
    assert figures(result) == figures(discsp.solve(problem, "dba", runtime="sim", max_cycles=20))
    assert result.agents["x2"]["pid"] == first.pid
    assert result.agents["x1"]["address"] == f"tcp://127.0.0.1:{port}"
    assert [process.wait() for process in (broker, first, *rest)] == [0] * 4


def test_the_broker_gives_up_and_says_on_whom(saved, address):
    done = run("broker", saved(endless(2)), "--bind", address, "--wait", 0.2)
    assert done.returncode == 1 and "waiting for 2 of 2 agents: x1, x2" in done.stdout


def test_an_agent_gives_up_on_a_closed_port(address):
    done = run("agent", "--broker", address, "--wait", 0.3)
    assert done.returncode == 1 and f"no answer from a broker at {address}" in done.stderr


@pytest.mark.parametrize(
    ("instance", "algorithm"),
    [
        (motley(6, soft=True, variables=4), "dba"),
        (discsp.generate("coloring", nodes=6, degree=2, agents=3, planted=True), "agile-abt"),
        (discsp.generate("sensors", sensors=9, targets=4, link_probability=0.8), "market"),
    ],
)
def test_agents_bring_their_slices(start, saved, address, tmp_path, instance, algorithm):
    assert run("split", saved(instance), "--out", tmp_path / "slices").returncode == 0
    run("split", saved(endless(2)), "--out", tmp_path / "other")
    first, *files = sorted((tmp_path / "slices").iterdir())
    broker = start("broker", "--bind", address, "-a", algorithm, "--max-cycles", 20, "--json")
    start("agent", "--broker", address, "--slice", first)
    broker.says("agents: slice")
    assert (
        "another problem"
        in run("agent", "--broker", address, "--slice", tmp_path / "other/x2.json").stderr
    )
    start("agent", "--broker", address, *(word for file in files for word in ("--slice", file)))
    result, simulated = (
        broker.result(),
        discsp.solve(instance, algorithm, runtime="sim", max_cycles=20),
    )
    assert discsp.check(instance, result) == []
    assert (result.status, result.violations) == (simulated.status, simulated.violations)
    assert algorithm == "agile-abt" or figures(result) == figures(simulated)


@pytest.mark.parametrize("form", ["folder", "pattern", "expanded pattern"])
def test_an_agent_brings_many_slices_and_says_which(start, address, tmp_path, form):
    folder = tmp_path / "slices [1]" if form == "folder" else tmp_path / "slices"
    field = discsp.generate("sensors", sensors=9, targets=3)
    discsp.save(field, tmp_path / "field.json")
    CliRunner().invoke(cli, ["split", str(tmp_path / "field.json"), "--out", str(folder)])
    words = {"folder": [folder], "pattern": [folder / "*.json"]}.get(form, folder.glob("*.json"))
    broker = start("broker", "--bind", address, "--max-cycles", 3, "--json")
    agent = start("agent", "--slice", *words, "--broker", address)
    assert list(broker.result().agents) == ["t1", "t2", "t3"] and agent.wait() == 0
    assert agent.err.read_text() == "running targets t1, t2, t3\n"


def test_bad_slices_are_named(saved, address, tmp_path):
    def refusal(*words):
        error = CliRunner().invoke(cli, ["agent", "--broker", address, *map(str, words)]).exception
        assert isinstance(error, discsp.InputError)
        return str(error)

    mixed, other, empty = (tmp_path / name for name in ("mixed", "other", "empty"))
    for folder, size in (mixed, 2), (other, 3):
        CliRunner().invoke(cli, ["split", str(saved(endless(size))), "--out", str(folder)])
    shutil.copy(other / "x3.json", mixed)
    empty.mkdir()
    assert f"x1.json and {mixed / 'x3.json'} are slices of different" in refusal("--slice", mixed)
    assert f"{empty}: the folder holds no slices" in refusal("--slice", empty)
    assert f"{empty / '*.json'}: cannot read it" in refusal("--slice", empty / "*.json")
    assert "unexpected argument 'x2'" in refusal("--name", "x1", "x2")


@pytest.fixture(params=["closed", "another service"])
def wrong_address(request):
    with zmq.Context() as context, context.socket(zmq.PUB) as other:
        address = f"127.0.0.1:{free_port()}"
        if request.param == "another service":
            other.bind(f"tcp://{address}")
        yield address


def test_a_peer_out_of_reach_is_named_by_its_address(start, saved, address, wrong_address):
    problem = discsp.generate("coloring", nodes=2, density=1, colors=1)
    broker = start(
        "broker", saved(problem), "--bind", address, *FOR_EVER, "--deadline", 3, "--json"
    )
    start("agent", "--broker", address, "--advertise", wrong_address, "--port", free_port())
    agent = start("agent", "--broker", address, "--name", problem.agents[1])
    assert wrong_address in broker.result().error
    assert agent.wait() == 1 and wrong_address in agent.err.read_text()
    assert agent.err.read_text().startswith(f"running agent {problem.agents[1]}\n")


def test_a_name_that_means_loopback_is_not_taken_in_silence(saved, monkeypatch):
    monkeypatch.setattr("socket.getaddrinfo", lambda *a, **k: [(2, 1, 6, "", ("127.0.1.1", 0))])
    monkeypatch.setattr("socket.gethostname", lambda: "lab7")
    words = ["broker", str(saved(endless(2))), "--wait", "0", "--bind"]
    with pytest.warns(UserWarning, match="lab7 is 127.0.1.1 .* other hosts cannot reach.*--key"):
        CliRunner().invoke(cli, [*words, "tcp://lab7:0"])
    with pytest.warns(UserWarning, match="alias is 127.0.1.1 .* give an IP address"):
        CliRunner().invoke(cli, [*words, "tcp://alias:0", "--insecure"])


def test_a_name_is_no_path(saved, tmp_path):
    problem = discsp.Problem()
    for name in "../up", "A", "a", "-rf":
        problem.add_variable(name, [0])
    run("split", saved(problem), "--out", tmp_path / "slices")
    assert sorted(os.listdir(tmp_path / "slices")) == [
        "A.json",
        "_._up.json",
        "_rf.json",
        "a-3.json",
    ]


def test_beyond_loopback_needs_a_key(saved):
    done = run("broker", saved(endless(2)), "--bind", "tcp://0.0.0.0:0")
    assert done.returncode == 2 and "--key" in done.stderr and "--insecure" in done.stderr


def test_a_key_keeps_strangers_out(start, saved, address, tmp_path):
    ours, theirs = tmp_path / "ours.key", tmp_path / "theirs.key"
    for key in ours, theirs:
        assert run("keygen", "-o", key).returncode == 0
    assert ours.stat().st_mode & 0o77 == 0 and run("keygen", "-o", ours).returncode == 2
    broker = start(
        "broker", saved(endless(2)), "--bind", address, "--key", ours, *FOR_EVER, "--json"
    )
    broker.says("listening")
    strangers = [start("agent", "--broker", address, *key) for key in ((), ("--key", theirs))]
    inbox = f"tcp://127.0.0.1:{free_port()}"
    start("agent", "--broker", address, "--key", ours, "--advertise", inbox, "--count", 2)
    for stranger in strangers:
        assert stranger.wait() == 2 and "need the same --key" in stranger.err.read_text()
    broker.searching()

    # Knowing the public half is not enough, at the broker or at an agent.
    with zmq.Context() as context:
        for kind, where in (zmq.DEALER, address), (zmq.PUSH, inbox):
            with context.socket(kind) as socket:
                socket.linger, socket.curve_serverkey = 0, Key.read(ours).public
                socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
                events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH
                with socket.get_monitor_socket(events) as monitor:
                    socket.connect(where)
                    assert recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH
                    socket.disable_monitor()
    os.kill(broker.pid, signal.SIGINT)
    assert broker.result().status == "stopped"


@pytest.mark.parametrize("keyed", ["broker", "agent", "both"])
def test_the_brokers_log_tells_of_a_wrong_key(start, saved, address, tmp_path, keyed):
    def key(side):
        Key.create(path := tmp_path / side)
        return ("--key", path) if keyed in (side, "both") else ()

    broker = start("broker", saved(endless(2)), "--bind", address, *key("broker"))
    start("agent", "--broker", address, *key("agent"))
    broker.says(r"refused a connection( from 127.0.0.1)?: .* the same --key")


def test_bad_messages_are_dropped_and_counted(start, saved, address, dial):
    problem, port = endless(3), free_port()
    broker = start(
        "broker",
        saved(problem),
        "--bind",
        address,
        "-a",
        "dsa",
        "--max-cycles",
        30,
        "--delay",
        "20ms",
        "--json",
    )
    start("agent", "--broker", address, "--port", port, "--count", 2)
    broker.says("waiting for 1 of 3")
    junk = [b"\xc1", pack("text"), pack({1: 2}), b"\x91" * 5000, bytes(MAX_FRAME_BYTES + 1)]
    to_agent, to_broker = dial(zmq.PUSH, f"tcp://127.0.0.1:{port}"), dial(zmq.DEALER, address)
    for data in [*junk, pack((7, 1, 1, 0, [[[0], ("ok?", 2, 0, None, (0,), None)]]))]:
        to_agent.send(data)
    for data in [*junk, pack((MAGIC, VERSION, 7, 1, 1, 0, (pack(("ready",)), True)))]:
        to_broker.send(data)
    to_broker.send(pack((MAGIC, VERSION, 0, 2, 1, 0, (pack(("Report", 5)), True))))
    to_broker.send(pack((MAGIC, VERSION + 1)))
    assert DISMISSED in unpack(to_broker.recv())
    assert unpack(to_broker.recv()) == (MAGIC, VERSION)
    broker.says(f"refused an agent: it speaks protocol {VERSION + 1}")
    start("agent", "--broker", address)
    result = broker.result()
    assert result.metrics["dropped_messages"] == 14
    assert figures(result) == figures(discsp.solve(problem, "dsa", runtime="sim", max_cycles=30))


def test_an_agent_is_told_of_another_protocol_version(start, address):
    with zmq.Context() as context, context.socket(zmq.ROUTER) as newer:
        newer.linger = 0
        newer.bind(address)
        agent = start("agent", "--broker", address)
        newer.send_multipart([newer.recv_multipart()[0], pack((MAGIC, VERSION + 1))])
        assert agent.wait() == 2
    assert f"the broker speaks protocol {VERSION + 1}" in agent.err.read_text()


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_killed_or_frozen_agent_fails_the_run_by_name(start, saved, address, blow):
    problem = endless(3)
    broker = start(
        "broker", saved(problem), "--bind", address, *FOR_EVER, "--deadline", 3, "--json"
    )
    victim = start("agent", "--broker", address, "--name", "x2")
    others = start("agent", "--broker", address, "--count", 2)
    broker.searching()
    surplus = run("agent", "--broker", address)
    assert surplus.returncode == 2 and "already has all its 3 agents" in surplus.stderr
    os.kill(victim.pid, blow)
    result = broker.result()
    assert (result.status, result.lost, broker.wait(), others.wait()) == ("failed", ["x2"], 1, 1)
    assert "agent x2" in result.error and result.metrics["messages"] > 0
    assert len(result.assignment) == 3 and discsp.check(problem, result) == []


def test_agents_leave_when_the_broker_dies(start, saved, address):
    broker = start("broker", saved(endless(2)), "--bind", address, *FOR_EVER, "--deadline", 2)
    agents = [start("agent", "--broker", address) for _ in range(2)]
    broker.searching()
    broker.end()
    for agent in agents:
        assert agent.wait() == 1 and "lost the broker" in agent.err.read_text()


def test_an_agent_runs_only_the_code_that_it_was_given(start, saved, address, tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("from agents.algorithms.local import dsa\nclass Mine(dsa.MGM): pass\n")
    for plugin, status in ((), "failed"), (("--plugin", code), "stopped"):
        broker = start(
            "broker", saved(endless(3)), "--bind", address, "-a", code, "--max-cycles", 1, "--json"
        )
        start("agent", "--broker", address, "--count", 3, *plugin)
        result = broker.result()
        assert result.status == status and (plugin or "--plugin" in result.error)
