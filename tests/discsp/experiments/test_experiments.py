import os
import signal
import subprocess
import sys

import pytest

import discsp
from discsp.experiments.spec import read_spec
from tests.running import ROOT, alive, descendants, rows_of, run, until

SPEC = """
seeds = 2
max_cycles = 6
checkpoints = [1, 6]
algorithms = ["dba", { name = "dsa", parameters = { variant = ["A", "C"] } }]
[[instances]]
generate = "coloring"
options = { nodes = [8, 12], degree = 3, planted = true }
count = 2
"""
DASK_WITHOUT_DISCSP = """
import asyncio, sys
from distributed import Scheduler, Worker

async def serve():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    async with Scheduler(port=0, **local) as scheduler:
        await Worker(scheduler.address, local_directory=sys.argv[1], **local)
        print(scheduler.address, flush=True)
        await scheduler.finished()

sys.modules.update(dict.fromkeys(["discsp", "deploy", "broker", "agents"]))
asyncio.run(serve())
"""


def spec_in(folder, text):
    (folder / "spec.toml").write_text(text)
    return folder / "spec.toml"


def assert_as_if_solved_by_hand(folder):
    runs = rows_of(folder / "runs.csv")
    assert len({row["run"] for row in runs}) == len(runs) == 2 * 2 * 3 * 2
    assert {row["solved"] for row in runs} == {"0", "1"}
    for row in runs:
        name, _, variant = row["algorithm"].partition(" variant=")
        options = {"nodes": int(row["option.nodes"]), "seed": int(row["instance"].split()[1])}
        problem = discsp.generate("coloring", degree=3, planted=True, **options)
        parameters = {"variant": variant} if variant else {}
        result = discsp.solve(
            problem, name, parameters, runtime="sim", seed=int(row["seed"]), max_cycles=6
        )
        assert int(row["messages"]) == result.metrics["messages"]
        assert int(row["cycles"]) == (result.metrics["cycles"] if result.status == "solved" else 6)


def test_an_experiment(tmp_path):
    done = run("experiment", spec_in(tmp_path, SPEC), "--out", tmp_path)
    assert done.returncode == 0 and "24 of 24 runs, 0 failed" in done.stdout
    assert_as_if_solved_by_hand(tmp_path)
    assert "An unsolved run is kept" in (tmp_path / "report.html").read_text()
    assert all(rows_of(tmp_path / f"{name}.csv") for name in ("summary", "tests", "checkpoints"))
    assert run("report", tmp_path).stdout == done.stdout


@pytest.fixture
def dask_without_discsp(tmp_path):
    """A scheduler's address. It and its one worker share a process that cannot import discsp."""
    pytest.importorskip("distributed")
    command = [sys.executable, "-c", DASK_WITHOUT_DISCSP, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip()
        process.kill()


def test_on_dask_only_the_workers_need_discsp(dask_without_discsp, start, tmp_path):
    from distributed import Client

    words = "experiment", spec_in(tmp_path, SPEC), "--out", tmp_path, "--dask", dask_without_discsp
    refused = run(*words)
    assert refused.returncode and "cannot load discsp" in refused.stderr.splitlines()[-1]
    assert "Traceback" not in refused.stderr and not list((tmp_path / "runs").iterdir())

    with Client(dask_without_discsp) as client:
        client.retire_workers(list(client.nthreads()), close_workers=True)
    waiting = start(*words)
    waiting.says("Waiting for a worker")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", dask_without_discsp]
    options = ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--local-directory", tmp_path]
    with subprocess.Popen([*command, *options, "--dashboard-address", "127.0.0.1:0"]) as worker:
        try:
            assert waiting.wait() == 0
        finally:
            worker.kill()
    assert_as_if_solved_by_hand(tmp_path)


def test_it_resumes_after_a_kill_and_outlives_a_crash(start, tmp_path):
    (tmp_path / "logged.py").write_text(f"""
import os, discsp

class Logged(discsp.LocalSearch):
    parameters = (discsp.Parameter("n", 0),)

    def search(self):
        print(self.params["n"], file=open({str(tmp_path / "log")!r}, "a"), flush=True)
        self.params["n"] == 1 and os._exit(9)
        while self.params["n"] == 3 and not os.path.exists({str(tmp_path / "go")!r}):
            pass
        while True:
            yield self.send_value()
""")
    spec = spec_in(
        tmp_path,
        """
        algorithms = [{ name = "logged.py", parameters = { n = [0, 1, 2, 3, 4] } }]
        instances = [{ generate = "random", options = { variables = 1 } }]
    """,
    )
    first = start("experiment", spec, "--out", tmp_path, "-j", 1)
    until(lambda: (tmp_path / "log").exists() and "3" in (tmp_path / "log").read_text())
    assert "is running there" in run("experiment", spec, "--out", tmp_path).stderr
    workers = descendants(first.pid)
    os.kill(first.pid, signal.SIGKILL)
    until(lambda: not any(map(alive, [first.pid, *workers])))
    (tmp_path / "go").touch()
    second = run("experiment", spec, "--out", tmp_path, "-j", 1)
    assert second.returncode == 1 and "2 of 5 runs to do" in second.stderr
    assert (tmp_path / "log").read_text().split() == ["0", "1", "2", "3", "3", "4"]
    assert [row["status"] for row in rows_of(tmp_path / "runs.csv")] == [
        "solved",
        "failed",
        *["solved"] * 3,
    ]


def test_on_processes(tmp_path):
    text = 'runtime = "processes"\nworkers = 2\nalgorithms = ["market"]\n'
    text += f'instances = [{{ files = "{ROOT}/examples/field.json" }}]'
    assert run("experiment", spec_in(tmp_path, text), "--out", tmp_path).returncode == 0
    (row,) = rows_of(tmp_path / "runs.csv")
    assert row["status"] == "solved" and int(row["wire_bytes"]) > 0


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("seeds = 2", "seeds = ", "line 2"),
        ("seeds", "seedz", "did you mean 'seeds'"),
        ('"dba"', '"market"', "takes only sensor fields"),
        ('"C"', '"Z"', r"algorithms\[1\]: parameter variant"),
        ("nodes", "knots", r"instances\[0\]: unknown coloring option"),
        ("degree = 3", 'degree = "3"', "degree must be a number"),
        ("planted = true", 'planted = "false"', "planted must be true or false"),
        ("max_cycles = 6", "max_cycles = 0", "max_cycles must be"),
        ('generate = "coloring"', 'files = "*.col"', "no file matches"),
    ],
)
def test_a_mistake_in_the_spec_shows_before_any_run(tmp_path, old, new, said):
    with pytest.raises(discsp.InputError, match=f"spec.toml: .*{said}"):
        read_spec(spec_in(tmp_path, SPEC.replace(old, new)))


@pytest.mark.filterwarnings("ignore:.*is not set")
@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples/papers").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_papers_specs_have_two_sizes(path):
    assert 0 < 3 * len(read_spec(path).cases) < len(read_spec(path, full=True).cases)
