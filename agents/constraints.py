"""Constraints. Each gives a tuple of values a cost, and BROKEN is the cost of a violation."""

import copy
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from random import Random
from typing import Any, ClassVar, NamedTuple, Self

from agents.errors import InputError, as_list, as_name, as_number, shown

Value = int | str
Values = tuple[Value, ...]

BROKEN = math.inf  # whether the problem minimises or maximises
ENUMERATED_TUPLES = 4096  # the most that `bounds` evaluates


class Bounds(NamedTuple):
    """The range of a constraint's finite costs. Unless `exact`, it comes from a sample."""

    low: float
    high: float
    exact: bool


def as_value(value: Any) -> Value:
    if type(value) is int:
        if not -(2**63) <= value < 2**63:
            raise InputError(f"{shown(value)} does not fit in 64 bits")
        return value
    if type(value) is not str:
        raise InputError(f"a value must be an integer or a string, not {shown(value)}")
    return as_name(value, "the value")


def as_cost(value: Any) -> float:
    return BROKEN if value in ("infinity", BROKEN) else as_number(value, "a cost")


def _as_scope(scope: Sequence[str]) -> tuple[str, ...]:
    names = tuple(as_name(name, "a variable's name") for name in as_list(scope, "the scope"))
    if not names:
        raise InputError("the scope is empty")
    if len(set(names)) < len(names):
        raise InputError(f"the scope {shown(list(names))} names a variable twice")
    return names


def _in_order(values: Values) -> list[tuple[bool, Value]]:
    return [(isinstance(value, str), value) for value in values]


class Constraint(ABC):
    type: ClassVar[str]  # as written in a problem file
    soft = False  # whether some tuple has a finite cost other than 0

    def __init__(self, scope: Sequence[str]) -> None:
        self.scope = _as_scope(scope)

    @abstractmethod
    def cost(self, values: Values) -> float:
        """One constraint check: the cost of these values for the scope, or BROKEN."""

    def document(self) -> dict[str, Any]:
        return {"type": self.type, "scope": list(self.scope)}

    def validate(self, domains: Sequence[Collection[Value]]) -> None:  # noqa: B027
        """Raise InputError if the constraint makes no sense on these domains."""

    def on(self, scope: Sequence[str]) -> Self:
        """The same relation on other variables. A table is shared, not copied."""
        other = copy.copy(self)
        other.scope = _as_scope(scope)
        if len(other.scope) != len(self.scope):
            raise InputError(f"the scope must have {len(self.scope)} variables")
        return other

    def parts(self, own: Collection[str]) -> Iterator["Constraint"]:
        """What the owner of `own` searches with: smaller constraints that mean the same."""
        yield self

    def row(
        self, place: int, others: Values, domain: Mapping[Value, int]
    ) -> Iterable[tuple[int, float]]:
        """(index in `domain`, cost) for the variable at `place`, given the other values.

        A hard constraint may leave out the values that satisfy it.
        """
        before, after = others[:place], others[place:]
        return ((i, self.cost((*before, value, *after))) for value, i in domain.items())

    def bounds(self, domains: Sequence[Values]) -> Bounds:
        exact = math.prod(map(len, domains)) <= ENUMERATED_TUPLES
        tuples: Iterable[Values] = itertools.product(*domains)
        if not exact:
            random = Random(0)
            tuples = (tuple(map(random.choice, domains)) for _ in range(ENUMERATED_TUPLES))
        costs = [cost for cost in map(self.cost, tuples) if cost != BROKEN] or [0]
        return Bounds(min(costs), max(costs), exact)


class Different(Constraint):
    """No two variables of the scope take the same value."""

    type = "different"

    def cost(self, values: Values) -> float:
        return 0 if len(set(values)) == len(values) else BROKEN

    def parts(self, own: Collection[str]) -> Iterator[Constraint]:
        # Pairs give local search a slope and backtracking short nogoods.
        if len(self.scope) == 2:
            yield self
            return
        for i, x in enumerate(self.scope):
            if x in own:
                for j, y in enumerate(self.scope):
                    if j > i or y not in own:
                        yield Different((x, y))

    def row(
        self, place: int, others: Values, domain: Mapping[Value, int]
    ) -> Iterable[tuple[int, float]]:
        if len(others) != 1:
            return super().row(place, others, domain)
        return [(domain[others[0]], BROKEN)] if others[0] in domain else []


class _Listed(Constraint):
    """A constraint that lists tuples."""

    _columns: list[set[Value]]

    def _tuple(self, values: Sequence[Value]) -> Values:
        if len(as_list(values, "a tuple")) != len(self.scope):
            raise InputError(
                f"the tuple {shown(values)} has {len(values)} values "
                f"for a scope of {len(self.scope)}"
            )
        return tuple(map(as_value, values))

    def validate(self, domains: Sequence[Collection[Value]]) -> None:
        for name, column, domain in zip(self.scope, self._columns, domains):
            if strays := [value for value in column if value not in domain]:
                stray = min(strays, key=repr)
                raise InputError(f"{shown(stray)} is not in the domain of {shown(name)}")


class _Table(_Listed):
    def __init__(self, scope: Sequence[str], tuples: Iterable[Sequence[Value]]) -> None:
        super().__init__(scope)
        self.tuples = frozenset(map(self._tuple, tuples))
        self._columns = [set(column) for column in zip(*self.tuples)]

    def document(self) -> dict[str, Any]:
        return super().document() | {"tuples": [*map(list, sorted(self.tuples, key=_in_order))]}


class Allow(_Table):
    """Only the listed tuples satisfy it."""

    type = "allow"

    def cost(self, values: Values) -> float:
        return 0 if values in self.tuples else BROKEN


class Forbid(_Table):
    """The listed tuples break it."""

    type = "forbid"

    def cost(self, values: Values) -> float:
        return BROKEN if values in self.tuples else 0


class Cost(_Listed):
    """A cost for each listed tuple and `default` for the rest. An infinite cost is a violation."""

    type = "cost"

    def __init__(
        self,
        scope: Sequence[str],
        tuples: Mapping[Values, float] | Iterable[tuple[Sequence[Value], float]],
        default: float = 0,
    ) -> None:
        super().__init__(scope)
        self.default = as_cost(default)
        self.tuples: dict[Values, float] = {}
        for entry in tuples.items() if isinstance(tuples, Mapping) else tuples:
            if len(as_list(entry, "an entry")) != 2:
                raise InputError(f"an entry must be [values, cost], not {shown(entry)}")
            cost = as_cost(entry[1])
            if self.tuples.setdefault(self._tuple(entry[0]), cost) != cost:
                raise InputError(f"the tuple {shown(entry[0])} has two costs")
        self._columns = [set(column) for column in zip(*self.tuples)]
        self.soft = bool({self.default, *self.tuples.values()} - {0, BROKEN})

    def cost(self, values: Values) -> float:
        return self.tuples.get(values, self.default)

    def bounds(self, domains: Sequence[Values]) -> Bounds:
        costs = set(self.tuples.values())
        if len(self.tuples) < math.prod(map(len, domains)):
            costs.add(self.default)
        finite = costs - {BROKEN} or {0}
        return Bounds(min(finite), max(finite), True)

    def document(self) -> dict[str, Any]:
        def written(cost: float) -> float | str:
            return "infinity" if cost == BROKEN else cost

        tuples = [[list(values), written(cost)] for values, cost in self.tuples.items()]
        return super().document() | {"default": written(self.default), "tuples": tuples}
