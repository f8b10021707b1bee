"""Small problems, and solving them in the simulator."""

import discsp
from agents.algorithms import BUILT_IN

LOCAL = [name for name, a in BUILT_IN.items() if a.synchronous and not a.fields_only]
ESCAPING = [name for name in LOCAL if name not in ("dsa", "mgm", "mgm2")]  # from local minima


def simulate(instance, algorithm=None, parameters=None, **options):
    return discsp.solve(instance, algorithm, parameters, runtime="sim", **options)


def problem_of(domains, *constraints):
    problem = discsp.Problem()
    for name, domain in domains.items():
        problem.add_variable(name, domain)
    for constraint in constraints:
        problem.add_constraint(constraint)
    return problem
