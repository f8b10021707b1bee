"""Local search over variables and constraints: what each value would cost, given the view.

Everything here minimises a penalty that is 0 at best. A soft constraint's is its distance from
its best cost. In a problem with costs, broken hard constraints are added up apart from those, so
that no weight can make a hard constraint the cheaper thing to break.
Results are cached until a value or weight changes, but every call counts the checks that a
plain evaluation would make.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from agents.algorithms.base import Lent, Meter, Score, Wiring
from agents.algorithms.context import Context
from agents.algorithms.local.lockstep import Synchronous
from agents.algorithms.local.scores import ConstraintShare, TargetShare
from agents.algorithms.rows import getter, remember, row_key
from agents.errors import plain, shown
from agents.model.constraints import BROKEN, Constraint, Value, Values
from agents.model.sums import add_up

Gain = float | tuple[float, float]  # a pair if it mends hard constraints: that, then the cost
Row = list[tuple[int, float]]  # the values with a penalty, by index in the domain


class Term:
    """A constraint as one solver sees it, with that solver's weight for it."""

    __slots__ = ("constraint", "hard", "ideal", "penalty", "sign", "span", "values", "weight")

    def __init__(self, constraint: Constraint, context: Context) -> None:
        self.constraint = constraint
        self.values = getter(constraint.scope)
        self.sign = context.sign
        self.weight: float = 1
        self.hard: float = 1  # the penalty for breaking it
        self.penalty: float | None = None  # in the present view; None until it is needed
        self.ideal: float = 0
        self.span: float = 0
        if constraint.soft:
            low, high, _ = constraint.bounds([context.domains[x] for x in constraint.scope])
            self.ideal, self.span = low if self.sign > 0 else high, high - low

    @property
    def broken(self) -> bool:
        return self.penalty == self.hard

    def penalty_of(self, cost: float) -> float:
        return self.hard if cost == BROKEN else self.sign * (cost - self.ideal)


class Tiers(NamedTuple):
    """For each value of a variable: the weight of the hard constraints that it breaks, and the
    penalty of the soft ones. Where no value breaks any, or there are no costs, all is `soft`."""

    hard: Sequence[float] | None
    soft: Sequence[float]


class Variable:
    """One of the solver's own variables. Set `value`, or `index` (into `domain`), to move it."""

    __slots__ = (
        "_arcs", "_checks", "_costs", "_hard", "_index", "_indices", "_landscape", "_meter",
        "_soft", "_view", "_violated", "_width", "domain", "name", "terms",
    )  # fmt: skip

    def __init__(self, landscape: "Landscape", name: str, terms: list[Term]) -> None:
        self.name = name
        self.domain = landscape.context.domains[name]
        self.terms = terms
        self._landscape, self._view, self._meter = landscape, landscape.view, landscape.meter
        self._indices = {value: i for i, value in enumerate(self.domain)}
        self._index = 0
        self._violated: list[Term] | None = None
        self._costs: list[float] | None = None
        self._hard: list[float] | None = None
        self._soft: list[float] = []
        self._width = len(self.domain)  # twice that once a hard tier is needed: see `_cells`
        self._checks = len(self.domain) * len(terms)
        self._arcs: list[tuple[Term, Any, dict[Any, Row]]] = [
            (term, row_key([x for x in term.constraint.scope if x != name]), {}) for term in terms
        ]

    @property
    def index(self) -> int:
        return self._index

    @index.setter
    def index(self, index: int) -> None:
        if index != self._index:
            self._index = range(len(self.domain))[index]
            self._violated = None
            self._landscape.moved(self, self.domain[index])

    @property
    def value(self) -> Value:
        return self.domain[self._index]

    @value.setter
    def value(self, value: Value) -> None:
        index = self._indices.get(plain(value))
        if index is None:
            raise ValueError(f"{shown(value)} is not in the domain of {shown(self.name)}")
        self.index = index

    def violated(self) -> list[Term]:
        """The terms with a penalty now. One check for each constraint."""
        meter, checks = self._meter, len(self.terms)
        meter.checks += checks
        meter.nccc += checks
        return self.find_violated() if self._violated is None else self._violated

    def find_violated(self) -> list[Term]:
        """Not counted."""
        if self._violated is None:
            violated = []
            for term in self.terms:
                if term.penalty is None:
                    try:
                        values = term.values
                        cost = term.constraint.cost(values(self._view))
                    except KeyError:
                        self._landscape.require_view()
                        raise
                    term.penalty = 0 if cost == term.ideal else term.penalty_of(cost)
                if term.penalty:
                    violated.append(term)
            self._violated = violated
        return self._violated

    def costs(self) -> Sequence[float]:
        """The penalty of each value of the domain. One check for each value and constraint."""
        meter = self._meter
        meter.checks += self._checks
        meter.nccc += self._checks
        return self._costs or self._add_up()

    def _add_up(self) -> list[float]:
        sums: list[float] = [0] * self._width
        view = self._view
        for term, key_of, rows in self._arcs:
            try:
                key = key_of(view)
            except KeyError:
                self._landscape.require_view()
                raise
            row = rows.get(key)
            if row is None:
                row = remember(rows, key, self._cells(term))
                sums += [0] * (self._width - len(sums))
            weight = term.weight
            for i, penalty in row:
                sums[i] += weight * penalty
        self._costs = self._soft = sums
        size = len(self.domain)
        if self._width > size:
            self._soft, hard = sums[:size], sums[size:]
            self._hard = hard if any(hard) else None
            self._costs = _hard_first(hard, self._soft, self._landscape.hard_unit)
        return self._costs

    def _cells(self, term: Term) -> Row:
        """The row, with hard penalties moved to a second half if the problem has costs too."""
        others = tuple([self._view[x] for x in term.constraint.scope if x != self.name])
        row, size = self.row(term, others), len(self.domain)
        if self._landscape.has_costs and any(penalty == term.hard for _, penalty in row):
            self._width = 2 * size
            return [(i + size, 1) if penalty == term.hard else (i, penalty) for i, penalty in row]
        return row

    def row(self, term: Term, others: Values) -> Row:
        """Its values that `term` penalises, given the other variables' values. Not counted."""
        costs = term.constraint.row(term.constraint.scope.index(self.name), others, self._indices)
        return [(i, penalty) for i, cost in costs if (penalty := term.penalty_of(cost))]

    def tiers(self) -> Tiers:
        """The two parts of what `costs` last gave. Not counted."""
        return Tiers(self._hard, self._soft)

    def use_tiers(self, hard: list[float], soft: list[float]) -> list[float]:
        """In place of `costs`, for a solver that adds up its own. Not counted."""
        if not self._landscape.has_costs:
            hard, soft = [], hard  # as in `Tiers`
        self._hard, self._soft, self._costs = hard if any(hard) else None, soft, None
        return _hard_first(hard, soft, self._landscape.hard_unit) if self._hard else soft

    def gain(self) -> Gain:
        """What a move to the best value would save, by what `costs` last gave."""
        hard, soft, now = self._hard, self._soft, self._index
        if hard is None:
            return soft[now] - min(soft)
        least_hard, least_soft = min(zip(hard, soft))
        saved = soft[now] - least_soft
        return (hard[now] - least_hard, saved) if hard[now] > least_hard else saved

    def forget(self) -> None:
        self._violated = self._costs = None


# A variable's name, and the terms and other own variables that depend on its value.
Change = tuple[str, list[Term], tuple[Variable, ...]]


def _hard_first(hard: list[float], soft: list[float], unit: float) -> list[float]:
    """One number for each value, in the order of `hard` and then of `soft`."""
    unit = max(unit, 1 + 2 * (max(soft) - min(soft)))
    levels: dict[float, float] = {0: 0}
    level: float = 0
    for weight in sorted(set(hard) - {0}):  # weights that differ at all are a whole unit apart
        level = levels[weight] = max(weight, level + 1)
    return [penalty + unit * levels[weight] for weight, penalty in zip(hard, soft)]


class Landscape:
    """A solver's variables, its view of its neighbours', and the constraints between them."""

    __slots__ = (
        "_changes", "_changes_from", "_share", "_terms_on", "_terms_tell", "_values", "context",
        "hard_unit", "has_costs", "meter", "soft_unit", "terms", "variables", "view",
    )  # fmt: skip

    def __init__(self, context: Context, meter: Meter) -> None:
        self.context, self.meter, self.has_costs = context, meter, context.place.has_costs
        own = context.place.variables
        self.view: dict[str, Value] = {x: context.domains[x][0] for x in own}
        self._values: Values | None = None
        self.terms = [Term(constraint, context) for constraint in context.search_constraints()]
        spans = [term.span for term in self.terms if term.span]
        self.soft_unit: float = add_up(spans) / len(spans) if spans else 1
        self.hard_unit: float = 1 + 2 * add_up(spans)
        self._terms_on: dict[str, list[Term]] = {x: [] for x in context.solver_of}
        for term in self.terms:
            term.hard = self.hard_unit
            for x in term.constraint.scope:
                self._terms_on[x].append(term)
        self.variables = [Variable(self, x, self._terms_on[x]) for x in own]
        affected: dict[str, dict[Variable, None]] = {x: {} for x in self._terms_on}
        for variable in self.variables:
            for term in variable.terms:
                for x in term.constraint.scope:
                    if x != variable.name:
                        affected[x][variable] = None
        self._changes = {x: (x, terms, (*affected[x],)) for x, terms in self._terms_on.items()}
        self._changes_from = {
            n: [self._changes[x] for x in context.peers[n].variables]
            for n in context.place.neighbours
        }
        # Whether it has no share of the cost if none of its terms is violated. A `different` on
        # many variables may be broken by two others.
        whole = [term.constraint for term in self.terms] == context.constraints
        self._terms_tell = whole and len(own) == 1 and not self.has_costs
        self._share = TargetShare(context) if context.slice.sight else ConstraintShare(context)

    @property
    def values(self) -> Values:
        if self._values is None:
            self._values = tuple([self.view[x.name] for x in self.variables])
        return self._values

    def begin(self) -> None:
        start = self.context.start or {}
        for variable in self.variables:
            if variable.name in start:
                variable.value = start[variable.name]

    def require_view(self) -> None:
        if len(self.view) < len(self._terms_on):
            raise RuntimeError(
                "the neighbours' values are not known before the first `yield self.send_value()`"
            )

    def hear(self, neighbour: int, values: Values) -> None:
        changes = self._changes_from[neighbour]
        if len(changes) == 1:
            self._assign(changes[0], values[0])
            return
        view = self.view
        for change, value in zip(changes, values):
            if change[0] not in view or view[change[0]] != value:
                self._assign(change, value)

    def moved(self, variable: Variable, value: Value) -> None:
        self._assign(self._changes[variable.name], value)
        self._values = None

    def _assign(self, change: Change, value: Value) -> None:
        name, terms, variables = change
        self.view[name] = value
        for term in terms:
            term.penalty = None
        for variable in variables:
            variable.forget()

    def score(self, heard: dict[int, Values]) -> Score:
        if isinstance(self._share, TargetShare):
            return self._share.score(self.values, heard)
        if self._terms_tell and not self.variables[0].find_violated():
            return 0, 0, 0
        return self._share.score(self.view)


class LocalSearch(Synchronous):
    """The base of synchronous local search. A subclass writes `search` and nothing else."""

    def __init__(self, context: Context, wiring: Wiring) -> None:
        landscape = self.__landscape = Landscape(context, wiring.meter)
        self.view = landscape.view
        self.variables = list(landscape.variables)
        self.variable = self.variables[0]  # the only one, unless `whole_agent` is set
        super().__init__(context, wiring, landscape)

    values: Lent[Values] = Lent(lambda self: self.__landscape.values)
    terms: Lent[list[Term]] = Lent(lambda self: self.__landscape.terms)
    hard_unit: Lent[float] = Lent(lambda self: self.__landscape.hard_unit)
    soft_unit: Lent[float] = Lent(lambda self: self.__landscape.soft_unit)

    def reweigh(self, weights: Iterable[tuple[Term, float]]) -> None:
        for term, weight in weights:
            term.weight = weight
        for variable in self.__landscape.variables:
            variable.forget()

    def opponents(self, terms: Iterable[Term]) -> list[int]:
        """The neighbours that take part in these terms."""
        context = self.__landscape.context
        solvers = {context.solver_of[x] for term in terms for x in term.constraint.scope}
        return sorted(solvers - {context.place.id})


def minima(costs: Sequence[float]) -> list[int]:
    """The indices of the least cost."""
    least = min(costs)
    if costs.count(least) == 1:
        return [costs.index(least)]
    return [i for i, cost in enumerate(costs) if cost == least]
