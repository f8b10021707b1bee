"""Judging a result against its problem, with none of the code that produced it."""

import math
from collections import Counter
from itertools import combinations

from agents.documents import Instance
from agents.errors import shown
from agents.field import Field
from agents.problem import Problem
from broker.result import Result


def check(problem: Instance, result: Result) -> list[str]:
    """What is false in the result: nothing, if it is true. A proof of no solution is not redone."""
    if result.status == "unsatisfiable":
        return ["it is unsatisfiable, yet has an assignment"] if result.assignment else []
    if result.status != "solved" and not result.assignment and result.violations is None:
        return []
    judge = _check_field if isinstance(problem, Field) else _check_problem
    faults, violations = judge(problem, result)  # type: ignore[arg-type]
    if violations is not None and result.violations not in (None, violations):
        faults.append(f"it claims {result.violations} violations, but has {violations}")
    elif violations and result.status == "solved":
        faults.append(f"it claims to be solved, but has {violations} violations")
    return faults


def _check_problem(problem: Problem, result: Result) -> tuple[list[str], int | None]:
    assignment = result.assignment
    faults = [f"{shown(x)} is not a variable" for x in assignment if x not in problem.domains]
    for name, domain in problem.domains.items():
        if name not in assignment:
            faults.append(f"{shown(name)} has no value")
        elif assignment[name] not in domain:
            faults.append(f"{shown(assignment[name])} is not in the domain of {shown(name)}")
    if faults:
        return faults, None
    violations, cost = problem.evaluate(assignment)
    if result.cost is not None and not math.isclose(cost, result.cost, abs_tol=1e-9):
        faults.append(f"it claims the cost {result.cost}, but has {cost}")
    return faults, violations


def _check_field(field: Field, result: Result) -> tuple[list[str], int | None]:
    faults: list[str] = []
    booked: Counter[str] = Counter()
    for target, team in result.assignment.items():
        if target not in field.targets:
            faults.append(f"{shown(target)} is not a target")
        elif not isinstance(team, list) or any(str(s) not in field.sensors for s in team):
            faults.append(f"{target} has {shown(team)}, which is not a list of the field's sensors")
        else:
            booked.update(team := [str(sensor) for sensor in team])
            if len(team) != field.sensors_per_target:
                faults.append(f"{target} has {len(team)} sensors, not {field.sensors_per_target}")
            blind = [s for s in team if not field.sensors[s].sees(field.targets[target])]
            faults += (f"{sensor} cannot see {target}" for sensor in blind)
            apart = [pair for pair in combinations(team, 2) if not field.linked(*pair)]
            faults += (f"{a} and {b} track {target} but are not linked" for a, b in apart)
    faults += (f"{sensor} is booked {n} times" for sensor, n in booked.items() if n > 1)
    untracked = [target for target in field.targets if target not in result.assignment]
    if sorted(result.untracked or ()) != sorted(untracked):
        faults.append("`untracked` is not the list of the targets with no sensors")
    parts = field.parts()
    return faults, sum(parts[target].sight(target).trackable() for target in untracked)
