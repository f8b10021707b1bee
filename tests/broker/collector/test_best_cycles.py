from agents.algorithms.base import Counts, Outcome, SolverReport
from broker.collector.best_cycles import Component

SOLVERS = 250


def report(id, cycle):
    values, spent = (f"value {id}",), Counts(cycle, 2 * cycle, id, 1, nccc=id % 200)
    curve = [(cycle, (10 - cycle, 0, 0))] if id == 0 else []
    return SolverReport(id, values, Outcome.SEARCHING, cycle, [(cycle, values)], [spent], (), curve)


def test_best_cycles_are_confirmed_in_turn_and_share_unchanged_values():
    component, states = Component(SOLVERS), []
    for id in range(SOLVERS - 1):
        for cycle in 1, 2:
            component.add(report(id, cycle))
    assert not component.state
    for cycle in 1, 2:
        component.add(report(SOLVERS - 1, cycle))
        assert (component.cycle, component.score) == (cycle, (10 - cycle, 0, 0))
        checks = sum(range(SOLVERS))
        assert component.spent == (SOLVERS * cycle, 2 * SOLVERS * cycle, checks, SOLVERS, 199)
        states.append(component.state)
    assert all(states[0][id] is states[1][id] for id in range(SOLVERS))
