"""Hard constraints come before soft ones, however weights and penalties grow."""

from itertools import pairwise
from random import Random

import pytest

import discsp
from agents.algorithms import BUILT_IN
from tests.cpsat import optimum
from tests.judges import constraints_of, score
from tests.solving import ESCAPING, LOCAL


def with_preferences(seed, scale=1):
    problem = discsp.generate("coloring", nodes=24, degree=4.4, planted=True, seed=seed)
    random = Random(seed)
    for x in list(problem.domains):
        problem.add_constraint(discsp.Cost([x], [scale * random.randint(0, 9) for _ in range(3)]))
    return problem


@pytest.mark.parametrize("name", ["dba", "dba-wd", "dispel", "dynapp"])
def test_preferences_do_not_keep_a_colouring_from_being_found(name):
    for seed, scale in enumerate([1, 1, 1e-6, 1e13]):
        problem = with_preferences(seed, scale)
        result = discsp.solve(problem, name, runtime="sim", max_cycles=150)
        assert score(constraints_of(problem), result.assignment)[0] == 0, seed


@pytest.mark.parametrize("name", LOCAL)
def test_no_weight_or_penalty_pays_for_breaking_a_constraint(name):
    """x would rather have y's value. With no best state to fall back on, it never takes it."""
    problem, held = discsp.Problem(), []
    problem.add_variable("x", [0, 1])
    problem.add_variable("y", [0])
    problem.add_constraint(discsp.Different(["x", "y"]))
    problem.add_constraint(discsp.Cost(["x"], [0, 5]))

    class Observed(BUILT_IN[name]):
        def send_value(self, note=None, **notes):
            if self.context.place.variables == ("x",):
                held.append(self.values[0])
            return super().send_value(note, **notes)

    discsp.solve(problem, Observed, {"anytime": False}, runtime="sim", max_cycles=300)
    assert held[-1] == 1 and (1, 0) not in pairwise(held)


@pytest.mark.parametrize(("hard", "soft"), [(1, 1), (1, 1e20), (1e-20, 1), (1e-20, 1e20)])
def test_a_users_weights_keep_the_order_of_costs(hard, soft):
    problem, seen = discsp.Problem(), []
    problem.add_variable("x", ["twice", "once", "dear", "cheap"])
    problem.add_constraint(discsp.Forbid(["x"], ["twice"]))
    problem.add_constraint(discsp.Forbid(["x"], ["twice", "once"]))
    problem.add_constraint(discsp.Cost(["x"], [0, 4, 9, 8]))

    class Weighing(discsp.LocalSearch):
        def search(self):
            self.reweigh((t, soft if t.constraint.soft else hard) for t in self.variable.terms)
            while True:
                seen.append(list(self.variable.costs()))
                yield self.send_value()

    discsp.solve(problem, Weighing, runtime="sim", max_cycles=1)
    twice, once, dear, cheap = seen[0]
    assert twice > once > dear > cheap


@pytest.mark.parametrize("name", ESCAPING)
def test_it_still_leaves_a_solution_whose_neighbours_all_break_something(name):
    """Four robots and four tasks: no robot can change its task alone."""
    problem, random = discsp.Problem(), Random(1)
    for robot in "abcd":
        problem.add_variable(robot, range(4))
        problem.add_constraint(discsp.Cost([robot], random.sample(range(30), 4)))
    problem.add_constraint(discsp.Different(list("abcd")))
    result = discsp.solve(problem, name, runtime="sim", max_cycles=300)
    assert (result.violations, result.cost) == (0, optimum(problem))
