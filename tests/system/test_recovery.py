"""Losing containers and hosts, and links that are slow but sound."""

import json
import os
import signal

import pytest

import discsp
from benchmarks import recovery
from deploy.containers.runtime import LABEL
from tests import losses
from tests.running import FOR_EVER, endless, run, until
from tests.system.containers import Project, leftovers, stack_deployed

pytestmark = pytest.mark.system


def recoveries_in(part, folder):
    with recovery.Trial(folder) as trial:
        part(trial)
        return trial.judged().recoveries


def test_a_field_is_solved_while_a_third_of_its_processes_are_killed(tmp_path):
    causes = [lost["cause"] for lost in recoveries_in(recovery.survivors, tmp_path)]
    assert causes == ["has exited"] * 7


@pytest.mark.timeout(600)
@pytest.mark.parametrize("part", [recovery.killed_containers, recovery.restarted_containers])
def test_a_field_is_solved_under_compose_while_containers_go(image, tmp_path, part):
    assert [lost["cause"] for lost in recoveries_in(part, tmp_path)] == ["has exited"] * 5


@pytest.mark.usefixtures("hosts")  # to skip where namespaces cannot be made
def test_a_field_is_solved_with_a_host_cut_off(tmp_path):
    [lost] = recoveries_in(recovery.namespaces, tmp_path)
    assert "silent" in lost["cause"] and [len(to["agents"]) for to in lost["to"]] == [10] * 3


@pytest.fixture
def on_hosts(hosts, start, saved):
    """Starts a broker on host 0, and an agent process on each of the next."""

    def launch(problem, processes, options, agent_options=()):
        address = f"tcp://{hosts.address(0)}:5555"
        agents = [
            start("agent", "--broker", address, "--insecure", *agent_options, prefix=hosts.on(i))
            for i in range(1, processes + 1)
        ]
        words = "--bind", address, "--insecure", "--workers", processes, "--json", *options
        return start("broker", saved(problem), *words, prefix=hosts.on(0)), agents

    return launch


def interrupted(process, problem):
    os.kill(process.pid, signal.SIGINT)
    result = process.result()
    assert result.stopped_by == "interrupt" and discsp.check(problem, result) == []
    return result


def test_a_host_that_was_cut_off_comes_back_as_a_spare(hosts, on_hosts):
    broker, (first, second) = on_hosts(endless(), 2, (*FOR_EVER, "--recover", "--deadline", 3))
    broker.searching()
    hosts.filter(2, "drop")
    broker.says(f"searching again, .* pid {first.pid} ")
    hosts.heal(2)
    first.end()
    broker.says(f"searching again, .* pid {second.pid} ")
    result = interrupted(broker, endless())
    assert [lost["pid"] for lost in result.recoveries] == [second.pid, first.pid]
    assert second.wait() == 0


def test_a_process_that_dies_with_frames_unread_and_takes_its_address_along(hosts, on_hosts):
    options = *FOR_EVER, "--recover", "--deadline", 6
    broker, (_, victim) = on_hosts(endless(), 2, options, ("--port", 7000))
    broker.searching()
    hosts.filter(2, "tcp dport 7000 tcp flags syn drop")  # as when a container has gone

    os.kill(victim.pid, signal.SIGSTOP)
    until(lambda: int(hosts.do(2, "ss -Htn dport = 5555").split()[1]))  # bytes unread
    victim.end()
    broker.says("searching again")
    assert [lost["cause"] for lost in interrupted(broker, endless()).recoveries] == ["has exited"]


def test_a_host_that_only_its_peers_cannot_reach_loses_its_agents(hosts, on_hosts):
    options = *FOR_EVER, "--recover", "--deadline", 4
    broker, agents = on_hosts(endless(6), 3, options, ("--port", 7000))
    broker.searching()
    hosts.filter(2, "tcp dport 7000 drop")
    broker.says("searching again")
    result = interrupted(broker, endless(6))
    assert [lost["pid"] for lost in result.recoveries] == [agents[1].pid]
    assert {agent["pid"] for agent in result.agents.values()} == {agents[0].pid, agents[2].pid}


def test_nothing_is_sent_again_to_a_peer_that_is_busy_for_ten_seconds():
    busy, undisturbed = (losses.flood(pause).metrics["wire_bytes"] for pause in (10.0, 0.0))
    print(f"busy {busy}, undisturbed {undisturbed}")
    assert busy == pytest.approx(undisturbed, rel=0.1)


def test_nothing_is_sent_again_on_a_slow_link(hosts, on_hosts, tools):
    def flood():
        options = "-a", f"{losses.__file__}:Flooding"
        result = on_hosts(losses.pair(), 2, options, ("--plugin", losses.__file__))[0].result()
        assert result.status == "solved", result.error
        return result.metrics

    tools("tc")
    undisturbed = flood()
    for host in 1, 2:
        hosts.limit_rate(host, "4mbit")
    slow = flood()
    print(f"slow {slow['wire_bytes']}, undisturbed {undisturbed['wire_bytes']}")
    assert slow["search_seconds"] > 0.9 * 8 * slow["bytes"] / 4e6  # the limit was in force
    assert slow["wire_bytes"] == pytest.approx(undisturbed["wire_bytes"], rel=0.1)


@pytest.mark.parametrize(("fault", "cause"), [("kill", "exited|ended"), ("pause", "silent")])
def test_the_docker_runtime_starts_a_new_container(engine, image, start, saved, fault, cause):
    options = "--runtime", "docker", "--recover", "--deadline", 5, "--json"
    launcher = start("solve", saved(endless(3)), *FOR_EVER, *options)
    launcher.searching()
    before = engine.containers.list(filters={"label": LABEL})
    getattr(before[0], fault)()
    launcher.says(f"on {before[0].id[:12]}, .* ({cause})")
    new = launcher.says(r"searching again, .* on (\w+)")[1]
    result = interrupted(launcher, endless(3))
    hosts = {agent["host"] for agent in result.agents.values()}
    assert hosts - {container.id[:12] for container in before} == {new} and len(hosts) == 3
    assert leftovers(engine) == []


@pytest.mark.timeout(600)
def test_swarm_restarts_a_killed_container(engine, image, saved, tmp_path):
    def container_of(service):
        label = {"label": f"com.docker.swarm.service.name=discsp_{service}"}
        return until(lambda: engine.containers.list(filters=label, ignore_removed=True))[0]

    options = "--swarm", "--image", image, "--agents-per-container", 5, "--recover", *FOR_EVER
    assert run("compose", saved(endless()), "--out", tmp_path, *options).returncode == 0
    with stack_deployed(engine, tmp_path / "stack.yml"):
        broker, victim = container_of("broker"), container_of("agent")
        until(lambda: b"best: " in broker.logs())
        victim.kill()
        until(lambda: b"searching again" in broker.logs())
        broker.stop()
    result = discsp.load_result(tmp_path / "results")
    [lost] = result.recoveries
    assert lost["host"] == victim.id[:12] != lost["to"][0]["host"]
    assert lost["cause"] == "has exited" and discsp.check(endless(), result) == []


@pytest.mark.timeout(600)
def test_a_deployment_keeps_a_start_that_is_a_solution(engine, image, saved, tmp_path):
    problem = discsp.generate("coloring", nodes=4, density=1, colors=9)
    solution = {"x1": 8, "x2": 3, "x3": 6, "x4": 5}
    (file := tmp_path / "start.json").write_text(json.dumps(solution))
    options = "--image", image, "--agents-per-container", 2, "--start", file
    assert run("compose", saved(problem), "--out", tmp_path / "d", *options).returncode == 0
    with Project(engine, "current", tmp_path / "d") as project:
        assert project.do("up").returncode == 0
    assert discsp.load_result(tmp_path / "d/results").assignment == solution
