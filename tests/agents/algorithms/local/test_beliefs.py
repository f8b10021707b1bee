"""Max-Sum and sweep."""

import math
from collections import defaultdict
from itertools import product
from random import Random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import discsp
from agents.algorithms.local import factors, gumbel
from agents.algorithms.local.max_sum import MaxSum
from agents.algorithms.local.sweep import Pace, Sweep
from tests.judges import constraints_of, figures, motley, score, solutions
from tests.solving import problem_of, simulate

BOTH = pytest.mark.parametrize("name", ["max-sum", "sweep"])


def rank(problem, constraints, assignment):
    violations, cost = score(constraints, assignment)
    return violations, -cost if problem.objective == "max" else cost


def assert_optimal(problem, result):
    constraints, names = constraints_of(problem), list(problem.domains)
    everything = (dict(zip(names, values)) for values in product(*problem.domains.values()))
    best = min(rank(problem, constraints, assignment) for assignment in everything)
    assert rank(problem, constraints, result.assignment) == best


def tree(seed):
    """A factor graph with no cycle: unequal domains, and tables on one to three variables."""
    random, problem = Random(seed), discsp.Problem(["min", "max"][seed % 2])
    for i in range(6):
        problem.add_variable(f"x{i}", range(random.randint(2, 3)))
    names = random.sample(list(problem.domains), 6)
    scopes, joined = [names[:1], names[3:4]], 1
    while joined < 6:
        new = names[joined : joined + random.randint(1, 2)]
        scopes.append([*new, random.choice(names[:joined])])
        joined += len(new)
    for scope in scopes:
        cells = product(*(problem.domains[x] for x in scope))
        problem.add_constraint(discsp.Cost(scope, {c: random.randrange(9999) for c in cells}))
    return problem


@pytest.mark.parametrize("damping", [0, 0.5])
def test_max_sum_ends_on_the_optimum_of_a_tree(damping):
    parameters = {"damping": damping, "split": 1, "anytime": False}
    for problem in map(tree, range(10)):
        assert_optimal(problem, simulate(problem, "max-sum", parameters, max_cycles=30))


def notes_of_x(algorithm, parameters):
    """x has costs 0 and 8 of its own, and the table with y is [[4, 1], [0, 12]]."""
    said = []

    class Observed(algorithm):
        def swap(self, values, notes):
            if self.id == 0:
                said.append(np.frombuffer(notes[1], "<f4").tolist())
            return super().swap(values, notes)

    costs = discsp.Cost(["x"], [0, 8]), discsp.Cost(["x", "y"], [[4, 1], [0, 12]])
    simulate(problem_of({"x": [0, 1], "y": [0, 1]}, *costs), Observed, parameters, max_cycles=101)
    return said


def test_a_message_leaves_out_what_the_factor_said_and_is_damped():
    first, second, *_ = notes_of_x(MaxSum, {"damping": 0.75, "split": 1})
    assert [*first, *second] == pytest.approx([0, 2, 0, 3.5], abs=0.01)


def test_each_half_of_a_split_table_hears_the_other():
    """The whole table would say (1, 0) to x, so its halves say (0.75, 0) and (0.25, 0)."""
    first, *_ = notes_of_x(MaxSum, {"damping": 0, "split": 0.75})
    assert first == pytest.approx([0, 7.75, 0, 7.25], abs=0.01)


def test_sweep_raises_its_gain_and_starts_again():
    said = [second for _, second in notes_of_x(Sweep, {})]
    assert said[0] == pytest.approx(0.7 * 8, abs=1) == said[100]
    assert said[10] < said[50] < said[99] and said[99] > 1.5 * 8


def test_the_step_falls_while_the_belief_swings_and_then_recovers():
    pace, steps = Pace(), []
    for belief in [0, 1], [1, 0], [0, 1], [1, 0], [2, 0]:
        pace.follow(belief)
        steps.append(pace.step)
    assert steps == pytest.approx([0.7, 0.7, 0.49, 0.343, 0.343 * 1.05])


def test_sweep_finds_the_optimum_of_problems_with_a_bit_of_everything():
    feasible = 0
    for seed in range(25):
        problem = motley(seed, soft=True, variables=5)
        result = simulate(problem, "sweep", max_cycles=60, seed=seed)
        if next(solutions(problem), None):
            feasible += 1
            assert_optimal(problem, result)
    assert feasible > 8


def test_the_result_is_the_best_state_of_any_lane():
    winners, problem = set(), discsp.generate("random", variables=12, density=0.5, max_cost=99)
    constraints = constraints_of(problem)
    for seed in range(5):
        states = defaultdict(dict)

        class Observed(Sweep):
            def swap(self, values, notes, states=states):
                for lane, value in enumerate(values):
                    states[self.anytime.cycle + 1, lane][self.context.place.variables[0]] = value
                return super().swap(values, notes)

        result = simulate(problem, Observed, max_cycles=12, seed=seed, jitter=seed % 2)
        cost, cycle, lane = min(
            (score(constraints, states[t, k])[1], t, k) for t in range(1, 13) for k in range(5)
        )
        assert (result.assignment, result.metrics["cycles"]) == (states[cycle, lane], cycle)
        assert result.curve[-1] == [cycle, 0, cost]
        winners.add(lane)
    assert len(winners) > 1


@BOTH
@pytest.mark.parametrize("cost", [1e-9, 1e13])
def test_a_cost_from_afar_does_not_pay_for_breaking_a_constraint(name, cost):
    """x0 is 0 and the values alternate, so x6 is 0, however much it would like to be 1."""
    domains = {f"x{i}": [0, 1] if i else [0] for i in range(7)}
    apart = [discsp.Different([f"x{i}", f"x{i + 1}"]) for i in range(6)]
    problem = problem_of(domains, *apart, discsp.Cost(["x6"], [cost, 0]))
    parameters = {"anytime": False} | ({"damping": 0, "split": 1} if name == "max-sum" else {})
    result = simulate(problem, name, parameters, max_cycles=60)
    assert list(result.assignment.values()) == [0, 1, 0, 1, 0, 1, 0]


def test_sweep_assigns_robots_to_tasks():
    random = Random(0)
    costs = np.array([[random.randint(1, 99) for _ in range(8)] for _ in range(8)])
    robots = dict.fromkeys("abcdefgh", range(8))
    wishes = [discsp.Cost([robot], row) for robot, row in zip(robots, costs)]
    result = simulate(
        problem_of(robots, discsp.Different(list(robots)), *wishes), "sweep", max_cycles=200
    )
    assert (result.violations, result.cost) == (0, costs[linear_sum_assignment(costs)].sum())


def test_constraints_too_large_for_a_table_are_searched_by_rows():
    names = [f"x{i}" for i in range(12)]
    total = discsp.Expression(names, f"abs({' + '.join(names)} - 77)", hard=False)
    distance = discsp.Expression(["a", "b"], "a - b == 3")
    domains = dict.fromkeys(names, range(10)) | {"a": range(400), "b": range(390)}
    result = simulate(problem_of(domains, total, distance), "sweep", max_cycles=40)
    assert (result.violations, result.cost) == (0, 0)
    assert result.metrics["checks"] < 400 * 390 * 2


@BOTH
def test_two_ends_need_not_agree_on_what_is_tabulated(name, monkeypatch):
    monkeypatch.setattr(factors, "MAX_CELLS", 30)
    for seed in range(8):
        problem = motley(seed, soft=True)
        calm, rough = (simulate(problem, name, max_cycles=15, jitter=jitter) for jitter in (0, 1))
        assert not calm.error and figures(calm) == figures(rough)
        assert (calm.violations, calm.cost) == score(constraints_of(problem), calm.assignment)


def test_checks_are_cells_read():
    """Both ends read the table of 2 by 3, once before each of their 5 + 2h cycles."""
    table = discsp.Cost(["x", "y"], [[4, 1, 2], [0, 12, 2]])
    wish = discsp.Cost(["x"], [0, 8])
    problem = problem_of({"x": range(2), "y": range(3)}, table, wish)
    assert simulate(problem, "max-sum", {"split": 1}, max_cycles=5).metrics["checks"] == 7 * (
        6 + 6 + 2
    )


def test_no_gumbel_quantile_is_near_enough_to_a_rounding_to_depend_on_the_platform():
    for i, quantile in enumerate(gumbel.QUANTILES):
        exact = -math.log(-math.log((i + 0.5) / len(gumbel.QUANTILES)))
        assert abs(exact - quantile) < 0.5e-4 - 1e-10
