"""On a real engine. DISCSP_BASE names the base image where the official one cannot be pulled."""

import contextlib
import os
import secrets
import shutil
import subprocess

import pytest

import discsp
from deploy.containers import LABEL
from tests.judges import figures
from tests.running import FOR_EVER, ROOT, endless, free_port, run, until
from tests.system.conftest import need

pytestmark = pytest.mark.system


def compose_command(generation):
    plugin = [["docker", "compose"], ["docker-compose"]]
    for command in [
        [path] for path in os.environ.get("DISCSP_COMPOSE", "").split(":") if path
    ] + plugin:
        with contextlib.suppress(OSError):
            said = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
            if not said.returncode and said.stdout.startswith("1.") == (generation == "1.29"):
                return command
    return need(False, f"there is no {generation} Compose")


def compose_up(engine, generation, folder, **variables):
    """Gives the output, and how the containers ended."""
    project = f"discsp{secrets.token_hex(3)}"
    command = [*compose_command(generation), "-p", project]
    env = os.environ | {"DISCSP_PORT": str(free_port()), "COMPOSE_HTTP_TIMEOUT": "200"} | variables
    try:
        up = subprocess.run(
            [*command, "up"], cwd=folder, env=env, capture_output=True, text=True, timeout=400
        )
        assert up.returncode == 0, up.stderr[-2000:]
        label = {"label": f"com.docker.compose.project={project}"}
        return up.stdout, [c.attrs for c in engine.containers.list(all=True, filters=label)]
    finally:
        down = ["down", "--volumes", "--rmi", "local", "--timeout", "1"]
        subprocess.run([*command, *down], cwd=folder, env=env, capture_output=True)


@pytest.fixture
def clone(tmp_path):
    for name in "agents", "broker", "deploy", "discsp", "examples":
        shutil.copytree(ROOT / name, tmp_path / "clone" / name)
    for name in "docker-compose.yml", ".dockerignore":
        shutil.copy(ROOT / name, tmp_path / "clone")
    return tmp_path / "clone"


@pytest.fixture(scope="module")
def image(engine):
    """Built once, it also keeps the layers that every other build here shares."""
    from deploy.containers import Fleet

    with contextlib.closing(Fleet(None, None)) as fleet:
        return fleet.image


@pytest.mark.timeout(600)
def test_docker_compose_up(engine, image, clone):
    output, containers = compose_up(engine, "current", clone)
    result = discsp.load_result(clone / "results")
    assert "solved: 20 of 20 targets tracked" in output
    assert figures(result) == figures(discsp.solve(clone / "examples/field.json", runtime="sim"))
    assert (
        len({agent["host"] for agent in result.agents.values()}) == 20 and result.run["encrypted"]
    )
    assert [c["State"]["ExitCode"] for c in containers] == [0] * 21
    assert (clone / "results/report.html").stat().st_uid == 10001
    assert engine.images.get(image).attrs["Config"]["User"] == "10001:10001"


@pytest.mark.timeout(600)
def test_compose_1_29_with_another_problem_and_algorithm(engine, image, clone, saved):
    (clone / "results").mkdir()
    owner = os.getuid() or 1234
    os.chown(clone / "results", owner, -1)
    variables = {
        "DISCSP_FILE": str(saved(endless())),
        "DISCSP_ALGORITHM": "mgm",
        "DISCSP_CONTAINERS": "3",
    }
    compose_up(engine, "1.29", clone, DISCSP_OPTIONS="--max-cycles 9 --seed 2", **variables)
    simulated = discsp.solve(endless(), "mgm", runtime="sim", max_cycles=9, seed=2)
    assert figures(discsp.load_result(clone / "results")) == figures(simulated)
    assert (clone / "results/result.json").stat().st_uid == owner


@pytest.mark.timeout(600)
@pytest.mark.parametrize("generation", ["current", "1.29"])
def test_a_generated_deployment(engine, image, saved, tmp_path, generation):
    options = "--agents-per-container", 3, "-a", "dsa", "-p", "variant=C", "--max-cycles", 9
    assert run("compose", saved(endless()), "--out", tmp_path / "d", *options).returncode == 0
    _, containers = compose_up(engine, generation, tmp_path / "d")
    simulated = discsp.solve(endless(), "dsa", {"variant": "C"}, runtime="sim", max_cycles=9)
    assert figures(discsp.load_result(tmp_path / "d/results")) == figures(simulated)
    assert len(containers) == 3


@pytest.mark.timeout(600)
def test_a_swarm_stack(engine, image, saved, tmp_path):
    def docker(*words):
        return subprocess.run(
            ["docker", *map(str, words)], check=True, capture_output=True, text=True
        )

    need(
        engine.info()["Swarm"]["LocalNodeState"] == "inactive", "this engine is in a swarm already"
    )
    options = (
        "--swarm",
        "--image",
        image,
        "--agents-per-container",
        2,
        "-a",
        "dba",
        "--max-cycles",
        9,
    )
    assert run("compose", saved(endless()), "--out", tmp_path, *options).returncode == 0
    had_gateway = engine.networks.list(["docker_gwbridge"])
    docker("swarm", "init", "--advertise-addr", "127.0.0.1", "--listen-addr", "127.0.0.1:2377")
    try:
        docker(
            "stack", "deploy", "--resolve-image", "never", "-c", tmp_path / "stack.yml", "discsp"
        )
        until(lambda: docker("stack", "ps", "discsp").stdout.count("Complete") == 4, 120)
    finally:
        docker("swarm", "leave", "--force")
        if not had_gateway:
            subprocess.run(["docker", "network", "rm", "docker_gwbridge"], capture_output=True)
    simulated = discsp.solve(endless(), "dba", runtime="sim", max_cycles=9)
    assert figures(discsp.load_result(tmp_path / "results")) == figures(simulated)


def leftovers(engine):
    mine = {"label": LABEL}
    return engine.containers.list(all=True, filters=mine, sparse=True) + engine.networks.list(
        filters=mine
    )


def test_the_docker_runtime(engine, image):
    result = discsp.solve(endless(3), "dynapp", runtime="docker", max_cycles=9)
    assert figures(result) == figures(
        discsp.solve(endless(3), "dynapp", runtime="sim", max_cycles=9)
    )
    assert len({agent["host"] for agent in result.agents.values()}) == 3
    assert leftovers(engine) == []


def test_a_frozen_container_fails_the_run_and_is_removed(engine, image, start, saved):
    launcher = start(
        "solve", saved(endless(3)), *FOR_EVER, "--runtime", "docker", "--deadline", 4, "--json"
    )
    launcher.searching()
    victim = engine.containers.list(filters={"label": LABEL})[0]
    victim.pause()
    result = launcher.result()
    assert result.status == "failed" and victim.id[:12] in result.error
    assert leftovers(engine) == []
