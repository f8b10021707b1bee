import pytest

import discsp
from agents.algorithms import BUILT_IN
from agents.algorithms.local import landscape
from agents.model.constraints import BROKEN
from agents.model.sums import add_up
from tests.cpsat import optimum
from tests.judges import assert_usable, constraints_of, figures, motley, score
from tests.running import endless
from tests.solving import ESCAPING, LOCAL, problem_of, simulate

MIXES = [("dba-vo", {"start": "voi"}), ("dba-voi", {"start": "vo"}), ("dba-vo", {"start": "mixed"})]


def test_ncccs_by_hand():
    """a - b - c, all different, where only b has a choice; b is the root, and h = 1.

    Every cycle of DSA checks each value against each constraint: 1 check at a and c, 3·2 at b.
    The first state is a solution. b knows that when cycle 2 ends, a and c when cycle 3 ends,
    which is before they check again.
        cycle 1: a, c = 1; b = 6.  cycle 2: a, c = max(1, 6) + 1 = 7; b = max(6, 1) + 6 = 12.
        cycle 3: a, c = max(7, 12) = 12.
    """
    apart = discsp.Different(["a", "b"]), discsp.Different(["b", "c"])
    result = simulate(problem_of({"a": [0], "b": [1, 2, 3], "c": [0]}, *apart), "dsa")
    assert [agent["checks"] for agent in result.agents.values()] == [2, 12, 2]
    assert [agent["nccc"] for agent in result.agents.values()] == [12, 12, 12]
    m = result.metrics
    assert (m["cycles"], m["cycles_run"], m["messages"], m["checks"], m["nccc"]) == (
        1,
        3,
        12,
        16,
        12,
    )


def test_ncccs_by_hand_when_agents_take_turns():
    """The same chain under DisPeL: cycle 1 only swaps values; then a, b and c check their own value
    in turn (1, 2 and 1 checks), each after hearing the one before.
        cycle 2: a = 1, b = 3, c = 4.  cycle 3: a = 3 + 1, b = 4 + 2, c = 6 + 1.
    """
    apart = discsp.Different(["a", "b"]), discsp.Different(["b", "c"])
    result = simulate(problem_of({"a": [0], "b": [1, 2, 3], "c": [0]}, *apart), "dispel")
    assert (result.metrics["checks"], result.metrics["nccc"]) == (8, 7)


@pytest.mark.parametrize("name", ["dba-vo", "dba-wd", "dsa", "mgm", "dynapp"])
def test_the_caches_count_and_find_what_plain_evaluation_does(name, monkeypatch):
    def check(x, term, value):
        x._meter.count(1)
        view = x._view | {x.name: value}
        cost = term.constraint.cost(tuple(view[y] for y in term.constraint.scope))
        return term.hard if cost == BROKEN else term.sign * (cost - term.ideal)

    def costs(x):
        rows = [[(t, p) for t in x.terms if (p := check(x, t, v))] for v in x.domain]
        apart = x._landscape.has_costs
        hard = [add_up(t.weight for t, p in row if apart and p == t.hard) for row in rows]
        soft = [add_up(t.weight * p for t, p in row if not apart or p != t.hard) for row in rows]
        x._hard, x._soft = hard if any(hard) else None, soft
        return landscape._hard_first(hard, soft, x._landscape.hard_unit)

    def violated(x):
        for term in x.terms:
            term.penalty = check(x, term, x.value)
        return [term for term in x.terms if term.penalty]

    problems = [motley(seed, soft=True) for seed in range(12)]
    problems.append(discsp.generate("sensors", sensors=16, targets=5, link_probability=0.6))
    fast = [figures(simulate(problem, name, max_cycles=20)) for problem in problems]
    monkeypatch.setattr(landscape.Variable, "costs", costs)
    monkeypatch.setattr(landscape.Variable, "violated", violated)
    assert [figures(simulate(problem, name, max_cycles=20)) for problem in problems] == fast


@pytest.mark.parametrize("name", LOCAL)
def test_no_delay_changes_anything_or_deadlocks(name):
    for seed in range(12):
        problem = motley(seed, soft=seed % 2, variables=9)
        calm, rough = (simulate(problem, name, seed=seed, max_cycles=30, jitter=j) for j in (0, 1))
        assert calm.status != "failed", calm.error
        assert figures(calm) == figures(rough)
        assert (calm.violations, calm.cost) == score(constraints_of(problem), calm.assignment)
        assert sum(a["messages_received"] for a in calm.agents.values()) == calm.metrics["messages"]


@pytest.mark.parametrize(("name", "parameters"), [(name, {}) for name in ESCAPING] + MIXES)
def test_it_solves_planted_problems_and_fields(name, parameters):
    problem = discsp.generate("coloring", nodes=24, degree=4.4, agents=9, planted=True)
    result = simulate(problem, name, parameters)
    assert result.status == "solved"
    assert score(constraints_of(problem), result.assignment) == (0, 0)
    field = discsp.generate("sensors", sensors=36, targets=10, link_probability=0.7)
    result = simulate(field, name, parameters)
    assert (result.status, result.untracked) == ("solved", [])
    assert_usable(field, result)


@pytest.mark.parametrize("objective", ["min", "max"])
@pytest.mark.parametrize("name", ["dba", "dba-wd", "stoch-dispel", "dynapp"])
def test_soft_costs_reach_the_optimum_of_a_small_problem(name, objective):
    options = {"variables": 6, "values": 3, "density": 0.6, "max_cost": 9}
    problem = discsp.generate("random", objective=objective, **options)
    assert simulate(problem, name, max_cycles=400).cost == optimum(problem)


def history(name, problem, parameters=None, cycles=25, seed=0):
    """The state of each cycle."""
    states = [{} for _ in range(cycles)]

    class Observed(BUILT_IN[name]):
        def send_value(self, note=None, *, each=None):
            if self.anytime.cycle < cycles:
                states[self.anytime.cycle].update(zip(self.context.place.variables, self.values))
            return super().send_value(note, each=each)

    simulate(problem, Observed, parameters, max_cycles=cycles, seed=seed)
    return [state for state in states if len(state) == len(states[0])]


@pytest.mark.parametrize(("objective", "sign"), [("min", 1), ("max", -1)])
def test_mgm_never_gets_worse(objective, sign):
    problem = discsp.generate("random", variables=15, density=0.4, max_cost=20, objective=objective)
    costs = [sign * score(constraints_of(problem), state)[1] for state in history("mgm", problem)]
    assert costs == sorted(costs, reverse=True) and costs[-1] < costs[0]


def test_solvers_inside_one_agent_make_no_network_load():
    problem = discsp.generate("coloring", nodes=12, degree=3, agents=1, planted=True)
    result = simulate(problem, "dynapp")
    assert (result.status, result.metrics["messages"]) == ("solved", 0)
    assert result.metrics["nccc"] == result.metrics["checks"] > 0


def test_seeds_matter():
    assert len({simulate(endless(10), "dsa", seed=s, max_cycles=1).cost for s in range(4)}) > 1
