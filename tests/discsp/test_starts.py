"""What a start does to a search."""

import json
from functools import cache
from itertools import islice, product
from random import Random

import pytest
from click.testing import CliRunner

import discsp
from agents.algorithms import BUILT_IN
from discsp.cli import cli
from tests.judges import assert_usable, constraints_of, figures, motley, score, sees, solutions
from tests.running import free_port
from tests.solving import problem_of, simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*(the rest is used|stand-ins are written)")


class Restless(discsp.LocalSearch):
    """Knows nothing of starts, and never keeps a value."""

    def search(self):
        while True:
            for x in self.variables:
                x.value = self.random.choice(x.domain)
            yield self.send_value()


class RestlessAgent(Restless):
    whole_agent = True


class FirstFit(discsp.Asynchronous):
    """Takes the first value that no earlier neighbour holds, whatever it held before."""

    def __init__(self, context, wiring):
        super().__init__(context, wiring)
        self.value, self.taken = None, {}

    def receive(self, type, sender, payload):
        self.taken[sender] = payload

    def decide(self):
        value = next(v for v in self.domain if v not in self.taken.values())
        if value != self.value:
            self.value = value
            self.send("mine", [n for n in self.neighbours if n > self.id], value)


EVERY = [*BUILT_IN.values(), Restless, RestlessAgent]
GENERAL = [algorithm for algorithm in EVERY if not algorithm.fields_only]
LOCAL = [algorithm for algorithm in EVERY if algorithm.synchronous]
FOR_COSTS = [algorithm for algorithm in GENERAL if not algorithm.hard_only]


def first_state(instance, start=None, algorithm="dba"):
    return simulate(instance, algorithm, start=start, max_cycles=1).assignment


def unconstrained(**domains):
    return problem_of(domains)


@cache
def solved_problems():
    found = ((p, list(islice(solutions(p), 50))) for p in map(motley, range(60)))
    return [(problem, some[-1]) for problem, some in found if len(some) > 1][:8]


@cache
def ranked_problems():
    """Problems with costs, each with its feasible assignments, best first."""
    ranked = []
    for problem in (motley(seed, soft=True, variables=5) for seed in range(12)):
        constraints, sign = constraints_of(problem), 1 if problem.objective == "min" else -1
        feasible = sorted(solutions(problem), key=lambda a: sign * score(constraints, a)[1])
        if len(feasible) > 2:
            ranked.append((problem, sign, feasible))
    return ranked


@cache
def solved_field(sensors=36, targets=8):
    field = discsp.generate("sensors", sensors=sensors, targets=targets, link_probability=0.8)
    result = simulate(field, seed=99)
    assert_usable(field, result)
    assert not result.untracked
    return field, result.assignment


def crowded_field(seed):
    """Too many targets for its sensors."""
    field, random = discsp.Field(), Random(seed)
    for i, (x, y) in enumerate(product(range(5), repeat=2)):
        field.add_sensor(f"s{i}", x, y, 1.3)
    for i in range(14):
        field.add_target(f"t{i}", random.uniform(0, 4), random.uniform(0, 4))
    return field


# What is kept


@pytest.mark.parametrize("algorithm", GENERAL)
def test_a_solution_is_kept(algorithm):
    assert any(len(problem.agents) < len(problem.domains) for problem, _ in solved_problems())
    for seed, (problem, solution) in enumerate(solved_problems()):
        result = simulate(problem, algorithm, start=solution, seed=seed)
        assert (result.status, result.assignment) == ("solved", solution)
        assert "ngd" not in result.metrics["by_type"] and result.metrics["cycles"] <= 1


@pytest.mark.parametrize("algorithm", [a for a in EVERY if a.name != "dpop"])  # too wide for it
def test_teams_are_kept_in_whatever_order_they_come(algorithm):
    field, teams = solved_field()
    shuffled = {t: Random(t).sample(teams[t], 3) for t in reversed(teams)}
    result = simulate(field, algorithm, start=shuffled)
    assert (result.status, result.assignment, result.completed) == ("solved", teams, [])
    assert "ngd" not in result.metrics["by_type"] and result.metrics["cycles"] <= 1


@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_a_solution_is_kept_though_the_algorithm_picks_its_own_values(runtime):
    problem = unconstrained(a=range(3), b=range(3))
    problem.add_constraint(discsp.Different(["a", "b"]))
    result = discsp.solve(problem, FirstFit, runtime=runtime, start={"a": 2, "b": 1})
    assert (result.status, result.assignment) == ("solved", {"a": 2, "b": 1})
    result = simulate(problem, FirstFit, start={"a": 2, "b": 2})
    assert (result.status, result.assignment) == ("solved", {"a": 0, "b": 1})


@pytest.mark.parametrize("algorithm", FOR_COSTS)
def test_with_costs_the_end_is_no_worse_than_the_start(algorithm):
    assert {sign for _, sign, _ in ranked_problems()} == {1, -1}
    for problem, sign, feasible in ranked_problems():
        constraints = constraints_of(problem)
        assert (
            simulate(problem, algorithm, start=feasible[0], max_cycles=8).assignment == feasible[0]
        )
        for start in feasible[1], feasible[-1]:
            result = simulate(problem, algorithm, start=start, max_cycles=8)
            violations, cost = score(constraints, result.assignment)
            assert violations == 0 and sign * cost <= sign * score(constraints, start)[1]
            assert result.cost == cost


@pytest.mark.parametrize("algorithm", LOCAL)
def test_a_crowded_field_loses_no_target(algorithm):
    for seed in range(3):
        field = crowded_field(seed)
        before = simulate(field, "market", max_cycles=60)
        result = simulate(field, algorithm, start=before, max_cycles=4)
        assert_usable(field, result)
        assert before.violations and len(result.assignment) >= len(before.assignment)
        assert len(result.assignment) > len(before.assignment) or (
            result.assignment == before.assignment
        )


@pytest.mark.parametrize("algorithm", ["dsa", "dba", "abt", "awcs"])
@pytest.mark.parametrize("limit", [{"max_messages": 1}, {"timeout": 1e-9}])
def test_a_run_cut_short_gives_back_its_start(algorithm, limit):
    for instance, start in solved_problems()[0], solved_field():
        result = simulate(instance, algorithm, start=start, **limit)
        assert (result.assignment, result.violations) == (start, 0)


# Starts that are partial or out of date


@pytest.mark.parametrize("algorithm", [a for a in GENERAL if a.name != "dpop"])
def test_what_still_fits_is_used(algorithm):
    problem = unconstrained(a=range(1000), b=range(1000), c=range(1000), d=range(1000))
    problem.add_constraint(discsp.Different(list("abcd")))
    result = simulate(problem, algorithm, start={"a": 777, "b": 1000, "d": 555, "gone": 1})
    assert result.status == "solved" and len(set(result.assignment.values())) == 4
    assert (result.assignment["a"], result.assignment["d"]) == (777, 555)
    assert result.assignment["b"] < 1000


@pytest.mark.parametrize("algorithm", [a for a in GENERAL if not a.synchronous])
def test_no_start_changes_a_verdict(algorithm):
    for seed in range(25):
        problem, random = motley(seed), Random(seed)
        start = {x: random.choice([*domain, "gone"]) for x, domain in problem.domains.items()}
        result = simulate(problem, algorithm, start=start | {"v0": problem.domains["v0"][-1]})
        if next(solutions(problem), None):
            assert score(constraints_of(problem), result.assignment) == (0, 0)
        else:
            assert result.status == "unsatisfiable"


def spoilt_teams():
    field, teams = solved_field()
    a, b, c, d, e, *_ = teams
    blind = next(s for s in field.sensors if not sees(field, s, a))
    start = teams | {a: [blind, *teams[a][1:]], b: ["gone", *teams[b][:1] * 2], "left": teams[c]}
    return start | {d: list(field.sensors), e: []}


@pytest.mark.parametrize("algorithm", [name for name in BUILT_IN if name != "dpop"])
def test_teams_that_no_longer_fit_are_mended(algorithm):
    field, _ = solved_field()
    result = simulate(field, algorithm, start=spoilt_teams(), max_cycles=50)
    assert_usable(field, result)
    assert result.status == "solved" or (
        algorithm in ("dsa", "mgm", "mgm2", "max-sum") and not result.error
    )


@pytest.mark.parametrize("algorithm", ["market", "dba", "dsa", "abt"])
def test_a_team_keeps_the_sensors_that_still_see_its_target(algorithm):
    field = discsp.Field()
    for i in range(40):
        field.add_sensor(i, i, 0, 30)
    field.add_target("t", 0, 0)
    team = simulate(field, algorithm, start={"t": [39, 17, 23]}).assignment["t"]
    assert len(team) == 3 and {17, 23} < set(team) and 39 not in team


@pytest.mark.parametrize("algorithm", ["market", "dba", "awcs"])
@pytest.mark.parametrize("start", [{}, {"t1": ["gone"]}, {"left": ["s1"]}])
def test_a_start_of_which_nothing_fits_is_no_start(algorithm, start):
    field, _ = solved_field()
    with pytest.warns(UserWarning, match="^start: .*; the search starts from nothing"):
        result = simulate(field, algorithm, start=start)
    assert figures(result) == figures(simulate(field, algorithm))


# Over sockets


@pytest.mark.parametrize("algorithm", ["market", "dynapp"])
def test_processes_and_the_simulator_agree_on_a_field(algorithm):
    field, options = solved_field()[0], {"start": spoilt_teams(), "max_cycles": 15}
    real = discsp.solve(field, algorithm, workers=2, **options)
    assert figures(real) == figures(simulate(field, algorithm, **options))
    assert figures(real) != figures(simulate(field, algorithm, max_cycles=15))


@pytest.mark.parametrize("kind", ["field", "costs", "solution"])
def test_private_slices_start_from_the_brokers_file(start, saved, tmp_path, kind):
    if kind == "field":
        algorithm, instance, values = "dba", solved_field()[0], spoilt_teams()
    elif kind == "solution":
        algorithm, (instance, values) = "awcs", solved_problems()[0]
    else:
        algorithm, instance = "dsa", motley(3, soft=True, variables=6)
        instance.start = {x: domain[-1] for x, domain in instance.domains.items()}
        values = {"v0": instance.domains["v0"][0], "v1": "gone", "left": 0}
    (file := tmp_path / "start.json").write_text(json.dumps(values))
    CliRunner().invoke(cli, ["split", str(saved(instance)), "--out", str(tmp_path / "slices")])
    address = f"tcp://127.0.0.1:{free_port()}"
    options = "-a", algorithm, "--max-cycles", 5, "--start", file, "--json"
    broker = start("broker", "--bind", address, *options)
    start("agent", "--broker", address, "--slice", tmp_path / "slices")
    result = broker.result()
    if kind == "solution":
        assert (result.status, result.assignment) == ("solved", values)
    else:
        assert figures(result) == figures(simulate(instance, algorithm, start=file, max_cycles=5))
