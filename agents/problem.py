"""A general problem: variables owned by agents, and constraints of any arity."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from agents.constraints import BROKEN, Constraint, Value, Values, as_value
from agents.errors import InputError, as_name, at, shown, unknown

MAX_DOMAIN_SIZE = 100_000


class Evaluation(NamedTuple):
    violations: int
    cost: float

    @classmethod
    def of(cls, costs: list[float]) -> "Evaluation":
        return cls(costs.count(BROKEN), total(cost for cost in costs if cost != BROKEN))


def costs(constraints: Iterable[Constraint], assignment: Mapping[str, Value]) -> list[float]:
    return [c.cost(tuple([assignment[name] for name in c.scope])) for c in constraints]


def total(costs: Iterable[float]) -> float:
    """A sum that does not depend on the order of its terms. Whole numbers stay exact."""
    terms = list(costs)
    if all(isinstance(term, int) for term in terms):
        return sum(terms)
    return float(f"{math.fsum(terms):.14g}")


class Problem:
    """Build one with `add_variable` and `add_constraint`, or read one with `discsp.load`."""

    def __init__(self, objective: str = "min", name: str = "") -> None:
        if objective not in ("min", "max"):
            raise unknown("objective", objective, ["min", "max"])
        self.objective = objective
        self.name = name
        self.domains: dict[str, Values] = {}
        self.owners: dict[str, str] = {}
        self.constraints: list[Constraint] = []
        self._members: dict[str, frozenset[Value]] = {}
        self._checked: dict[int, tuple[Values, frozenset[Value]]] = {}

    def add_variable(self, name: str, domain: Iterable[Value], agent: str | None = None) -> None:
        """Add a variable. With no `agent` it is its own agent."""
        if as_name(name, "a variable's name") in self.domains:
            raise InputError(f"the variable {shown(name)} is declared twice")
        with at(f"variable {shown(name)}"):
            owner = name if agent is None else as_name(agent, "the agent")
            # Variables that are given the same tuple share it, and it is checked once.
            values, members = self._checked.get(id(domain)) or self._check(domain)
        self.domains[name], self._members[name], self.owners[name] = values, members, owner

    def _check(self, domain: Iterable[Value]) -> tuple[Values, frozenset[Value]]:
        members: dict[Value, None] = {}
        for value in domain:
            if as_value(value) in members:
                raise InputError(f"the domain holds {shown(value)} twice")
            members[value] = None
            if len(members) > MAX_DOMAIN_SIZE:
                raise InputError(f"the domain has more than {MAX_DOMAIN_SIZE:,} values")
        if not members:
            raise InputError("the domain is empty")
        values = domain if type(domain) is tuple else tuple(members)
        return self._checked.setdefault(id(values), (values, frozenset(members)))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_checked": {}}  # its keys mean nothing in a copy

    def add_constraint(self, constraint: Constraint) -> None:
        for name in constraint.scope:
            if name not in self.domains:
                raise unknown("variable", name, self.domains)
        constraint.validate([self._members[name] for name in constraint.scope])
        self.constraints.append(constraint)

    @property
    def agents(self) -> list[str]:
        return list(dict.fromkeys(self.owners.values()))

    def evaluate(self, assignment: Mapping[str, Value]) -> Evaluation:
        """The hard constraints that a complete assignment breaks, and its soft cost."""
        return Evaluation.of(costs(self.constraints, assignment))

    def parts(self) -> dict[str, "Problem"]:
        """For each agent: its variables, the constraints on them, and the variables in those."""
        parts = {agent: Problem(self.objective) for agent in self.agents}

        def share(part: Problem, name: str) -> None:
            part.domains[name], part.owners[name] = self.domains[name], self.owners[name]
            part._members[name] = self._members[name]

        for name, agent in self.owners.items():
            share(parts[agent], name)
        for constraint in self.constraints:
            for agent in {self.owners[name] for name in constraint.scope}:
                parts[agent].constraints.append(constraint)
                for name in constraint.scope:
                    share(parts[agent], name)
        return parts
