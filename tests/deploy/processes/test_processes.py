import os
import resource
import signal
import sys
import threading
import time

import pytest

import discsp
from agents.algorithms import BUILT_IN
from agents.network.keys import Key
from broker.run.control import BrokerControl
from deploy.processes import runtime as processes
from deploy.processes.launcher import head_start
from tests.judges import figures, motley
from tests.running import FOR_EVER, alive, descendants, endless, run, until

FIELD = discsp.generate("sensors", sensors=20, targets=6, link_probability=0.8, seed=4)
SYNCHRONOUS = [name for name, algorithm in BUILT_IN.items() if algorithm.synchronous]


@pytest.mark.parametrize("name", SYNCHRONOUS)
def test_parity_with_the_simulator(name, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", str(len(name)))
    on_field = name in ("market", "dba-vo", "dba-npi", "dsa")
    instance = FIELD if on_field else motley(4, soft=True, variables=9)
    real = discsp.solve(instance, name, seed=3, max_cycles=25)
    assert figures(real) == figures(
        discsp.solve(instance, name, runtime="sim", seed=3, max_cycles=25)
    )
    assert len({agent["pid"] for agent in real.agents.values()} - {os.getpid()}) == len(
        instance.agents
    )
    assert sum(a["messages_received"] for a in real.agents.values()) == real.metrics["messages"] > 0
    assert not any(alive(agent["pid"]) for agent in real.agents.values())


@pytest.mark.parametrize("workers", [1, 3])
def test_parity_with_workers_a_key_and_delays(workers, tmp_path):
    Key.create(key := tmp_path / "key")
    problem = discsp.generate("random", variables=30, values=3, degree=3, max_cost=9, agents=20)
    options = {"max_cycles": 10, "delay": 0.01, "jitter": 0.01}
    real = discsp.solve(problem, "dynapp", workers=workers, key=key, **options)
    assert figures(real) == figures(discsp.solve(problem, "dynapp", runtime="sim", **options))
    assert len({agent["pid"] for agent in real.agents.values()}) == workers
    assert real.metrics["search_seconds"] > 0.01 * real.metrics["cycles_run"]


def test_simulated_delay_is_added_up_not_slept():
    result = discsp.solve(endless(), "dsa", runtime="sim", max_cycles=10, delay=1000)
    assert result.metrics["simulated_seconds"] == 1000 * result.metrics["cycles_run"]


def test_where_there_is_no_fork(monkeypatch):
    monkeypatch.setattr(processes, "FORK", False)
    real = discsp.solve(FIELD, "market", workers=2)
    assert figures(real) == figures(discsp.solve(FIELD, "market", runtime="sim"))


def test_where_python_is_started_by_a_launcher(monkeypatch, tmp_path):
    """As in a Windows virtual environment, where python.exe starts the real one as its child."""
    (launcher := tmp_path / "python").write_text(f"""#!{sys.executable}
import subprocess, sys
code = "import sys; sys.executable = {str(launcher)!r}; "
code += "from deploy.processes.parent import main; main()"
sys.exit(subprocess.call([sys.executable, "-c", code, *sys.argv[4:]]))
""")
    launcher.chmod(0o755)
    monkeypatch.setattr(processes, "FORK", False)
    monkeypatch.setattr(sys, "executable", str(launcher))
    result = discsp.solve(endless(3), plugin(tmp_path, "culprit and os._exit(7)"), delay=0.02)
    assert result.lost == ["x3"] and "exited with status 7" in result.error
    until(lambda: not any(alive(agent["pid"]) for agent in result.agents.values()))


@pytest.mark.parametrize("instance", [discsp.Problem(), discsp.Field()])
@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_nothing_to_solve(instance, runtime):
    assert discsp.solve(instance, runtime=runtime).status == "solved"


def plugin(tmp_path, step):
    (path := tmp_path / "mine.py").write_text(f"""
import os, time, discsp

class Mine(discsp.LocalSearch):
    def search(self):
        for cycle in range(10**9):
            yield self.send_value()
            culprit = cycle == 20 and self.variable.name == "x3"
            {step}
""")
    return str(path)


def test_no_algorithm_message_passes_through_the_broker(tmp_path, monkeypatch):
    frames, count = [], BrokerControl._count
    monkeypatch.setattr(
        BrokerControl, "_count", lambda self, data: (frames.append(data), count(self, data))
    )
    algorithm = plugin(
        tmp_path,
        'assert set((yield self.exchange("say", "between us")).values()) == {"between us"}',
    )
    result = discsp.solve(endless(), algorithm, max_cycles=200)
    assert result.status == "stopped" and result.metrics["by_type"]["say"]["messages"] > 2000
    assert 0 < len(frames) < 2000 and not any(b"between us" in frame for frame in frames)


@pytest.mark.parametrize(
    ("step", "runtime", "said"),
    [
        (
            "1 / (not culprit)",
            "sim",
            "agent x3 raised ZeroDivisionError: division by zero (mine.py",
        ),
        ("1 / (not culprit)", "processes", "agent x3 raised ZeroDivisionError"),
        ("culprit and os._exit(7)", "processes", "exited with status 7"),
        ("yield self.exchange('a', {1} if culprit else 0)", "sim", "a message cannot carry set"),
    ],
)
def test_an_agent_that_raises_or_dies_fails_the_run(tmp_path, step, runtime, said):
    result = discsp.solve(endless(), plugin(tmp_path, step), runtime=runtime)
    assert (result.status, result.lost) == ("failed", ["x3"])
    assert said in result.error and "x3" in result.error
    assert discsp.check(endless(), result) == []


@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_a_deadlock_in_a_users_algorithm_is_found(tmp_path, runtime):
    algorithm = plugin(tmp_path, "yield self.wait_for(self.neighbours, self.id)")
    assert "wait for each other" in discsp.solve(endless(), algorithm, runtime=runtime).error


def test_a_busy_agent_is_not_declared_dead(tmp_path):
    spin = "end = time.monotonic() + 5 * culprit\n            while time.monotonic() < end: pass"
    # The delay makes it answer promptly for longer than the deadline first.
    result = discsp.solve(endless(), plugin(tmp_path, spin), max_cycles=22, deadline=3, delay=0.2)
    assert (result.status, result.error) == ("stopped", None)


def test_a_timeout_ends_even_an_agent_that_never_returns(tmp_path):
    result = discsp.solve(endless(), plugin(tmp_path, "while culprit: pass"), timeout=1, deadline=3)
    assert result.stopped_by == "timeout"
    assert not any(alive(agent["pid"]) for agent in result.agents.values())


def test_from_another_thread():
    results = []
    thread = threading.Thread(target=lambda: results.append(discsp.solve(FIELD, workers=2)))
    thread.start()
    thread.join()
    assert results[0].status == "solved"


@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_ctrl_c_gives_the_best_so_far(start, saved, runtime):
    launcher = start("solve", saved(endless()), *FOR_EVER, "--runtime", runtime, "--json")
    launcher.searching()
    children = descendants(launcher.pid)
    os.killpg(launcher.pid, signal.SIGINT)
    result = launcher.result()
    assert (result.status, result.stopped_by, launcher.wait()) == ("stopped", "interrupt", 0)
    assert discsp.check(endless(), result) == [] and result.cost == result.curve[-1][2]
    assert not any(map(alive, children))


@pytest.mark.parametrize("victims", ["launcher", "parent", "both"])
def test_no_process_outlives_a_kill(start, saved, victims):
    launcher = start("solve", saved(endless()), *FOR_EVER, "--deadline", 600)
    launcher.searching()
    children = descendants(launcher.pid)
    assert len(children) == 6
    for pid in {"launcher": [launcher.pid], "parent": children[:1]}.get(
        victims, [children[0], launcher.pid]
    ):
        os.kill(pid, signal.SIGKILL)
    launcher.wait()
    until(lambda: not any(map(alive, children)))


def test_a_run_goes_on_after_its_command_was_suspended_past_the_deadline(start, saved):
    launcher = start("solve", saved(endless()), *FOR_EVER, "--deadline", 3, "--json")
    launcher.searching()
    children = descendants(launcher.pid)
    os.kill(launcher.pid, signal.SIGSTOP)
    time.sleep(4)  # the fault itself
    survived = all(map(alive, children))
    os.kill(launcher.pid, signal.SIGCONT)
    os.kill(launcher.pid, signal.SIGINT)
    assert survived and launcher.result().stopped_by == "interrupt"


def test_a_parent_that_was_started_early_is_used_or_ended():
    before = set(descendants(os.getpid()))
    for used in True, False:
        with head_start(True):
            [parent] = set(descendants(os.getpid())) - before
            if used:
                assert discsp.solve(FIELD, workers=1).status == "solved" and not alive(parent)
        assert not alive(parent)


def test_too_few_descriptors_are_found_before_anything_starts(saved):
    problem = saved(discsp.generate("coloring", nodes=300, degree=2))

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))

    done = run("solve", problem, "-a", "dsa", preexec_fn=limit)
    assert done.returncode == 2 and "open files" in done.stderr and "--workers" in done.stderr
    assert run("solve", problem, "-a", "dba", "--workers", 2, preexec_fn=limit).returncode == 0
