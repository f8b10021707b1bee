"""Brute force, which every test of a reader's meaning is judged by."""

import itertools
import math
from pathlib import Path

EXAMPLES = Path(__file__).parents[3] / "examples" / "formats"


def costs(problem):
    """Each feasible assignment, as a tuple in the order of the variables, with its cost."""
    found = {}
    for values in itertools.product(*problem.domains.values()):
        violations, cost = problem.evaluate(dict(zip(problem.domains, values)))
        if not violations:
            found[values] = cost
    return found


def expected(problem, rule):
    """The same from a rule in Python, which gives a cost, or True, or False for infeasible."""
    results = {values: rule(*values) for values in itertools.product(*problem.domains.values())}
    return {
        values: 0 if result is True else result
        for values, result in results.items()
        if result is not False and result != math.inf
    }


def xcsp2(constraints, definitions="", heading="<presentation/>", domain="-2..3", bounds=""):
    return f"""<instance>{heading}
<domains><domain name="D">{domain}</domain></domains>
<variables><variable name="x" domain="D"/><variable name="y" domain="D"/></variables>
{definitions}
<constraints {bounds}>{constraints}</constraints></instance>"""


def xcsp3(constraints, variables='<array id="x" size="[3]">0..3</array>'):
    return f"""<instance format="XCSP3" type="CSP">
<variables>{variables}</variables>
<constraints>{constraints}</constraints></instance>"""


def pydcop(constraint, values="[0, 1, 2]", objective="min", more=""):
    return f"""objective: {objective}
domains: {{d: {{values: {values}}}}}
variables: {{x: {{domain: d}}, y: {{domain: d}}}}
constraints:
  c: {constraint}
{more}"""
