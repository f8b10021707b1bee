"""An independent judge: OR-Tools CP-SAT on a loaded problem, with none of our algorithms."""

import itertools
import math
from collections import defaultdict

from ortools.sat.python import cp_model

SCALE = 10**6  # CP-SAT wants whole costs


def optimum(problem, seconds=60):
    """The best cost in the problem's own sense, or None if it is unsatisfiable."""
    assignment = best_assignment(problem, seconds)
    if assignment is None:
        return None
    costs = [c.cost(tuple(assignment[name] for name in c.scope)) for c in problem.constraints]
    assert math.inf not in costs, "the judge's own answer breaks a constraint"
    return round(sum(costs), 9)


def best_assignment(problem, seconds=60):
    """An optimal assignment, or None. Raises TimeoutError rather than guess."""
    model = cp_model.CpModel()
    takes = {
        name: {value: model.new_bool_var("") for value in domain}
        for name, domain in problem.domains.items()
    }
    for choices in takes.values():
        model.add_exactly_one(choices.values())
    sign, worst = (1, max) if problem.objective == "min" else (-1, min)
    objective = []
    for constraint in problem.constraints:
        columns = [takes[name] for name in constraint.scope]
        if constraint.type == "different":
            for value in dict.fromkeys(itertools.chain(*columns)):
                model.add_at_most_one(column[value] for column in columns if value in column)
        elif constraint.type == "forbid":
            for row in sorted(constraint.tuples, key=repr):
                model.add_bool_or(~column[value] for column, value in zip(columns, row))
        else:
            objective += _add_table(model, columns, _finite_costs(constraint, columns), worst)
    if objective:
        model.minimize(sign * sum(objective))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.linearization_level = 2 if objective else 0
    solver.parameters.cp_model_presolve = False  # on these sizes it costs more than it saves
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None
    if status != cp_model.OPTIMAL:
        raise TimeoutError(f"CP-SAT ended with {solver.status_name(status)}")
    return {
        name: next(value for value, chosen in choices.items() if solver.value(chosen))
        for name, choices in takes.items()
    }


def _finite_costs(constraint, columns):
    if constraint.type == "allow":
        return dict.fromkeys(sorted(constraint.tuples, key=repr), 0)
    assert math.prod(map(len, columns)) <= 10**6, "too large for the judge to tabulate"
    costs = ((row, constraint.cost(row)) for row in itertools.product(*columns))
    return {row: cost for row, cost in costs if cost != math.inf}


def _add_table(model, columns, costs, worst):
    """Allow just the rows of `costs`, and return their terms of the objective."""
    if len(columns) == 2 and not any(costs.values()):
        for here, there in (0, 1), (1, 0):
            supports = defaultdict(list)
            for row in costs:
                supports[row[here]].append(columns[there][row[there]])
            for value, chosen in columns[here].items():
                model.add_bool_or([~chosen, *supports[value]])
        return []
    costs, base = _without_worst(columns, costs, worst)
    picks = {row: model.new_bool_var("") for row in costs}
    for place, column in enumerate(columns):
        rows = defaultdict(list)
        for row, pick in picks.items():
            rows[row[place]].append(pick)
        for value, chosen in column.items():
            add = model.add_exactly_one if base is None else model.add_at_most_one
            add([~chosen, *rows[value]])
    if base is not None:
        model.add_at_most_one(picks.values())
    gains = {row: cost - (base or 0) for row, cost in costs.items()}
    return [round(gain * SCALE) * picks[row] for row, gain in gains.items() if gain]


def _without_worst(columns, costs, worst):
    """In a wide table with no forbidden row, picking none stands for the worst rows."""
    if len(columns) <= 2 or len(costs) < math.prod(map(len, columns)):
        return costs, None
    base = worst(costs.values())
    return {row: cost for row, cost in costs.items() if cost != base}, base
