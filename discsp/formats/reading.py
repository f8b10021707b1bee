"""What the readers of other tools' formats share: the problem so far, and what it has cost."""

import difflib
import functools
import itertools
import math
import re
from collections.abc import Sequence

from agents.errors import InputError, as_number, shown, unknown
from agents.model.constraints import BROKEN, Constraint, Value, Values
from agents.model.problem import MAX_DOMAIN_SIZE, Problem
from discsp.formats import limits
from discsp.formats.tables import Table, table_constraint
from discsp.formats.text import warn

INTEGER = re.compile(r"[+-]?[0-9]{1,40}")
DECIMAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
ANY = "*"  # in a tuple, each value of the variable


def integer(text: str) -> int:
    if not INTEGER.fullmatch(text):
        raise InputError(f"expected an integer, not {shown(text)}")
    return int(text)


def interval(text: str) -> range:
    """`3` or `1..5`."""
    low, dots, high = text.partition("..")
    return range(integer(low.strip()), integer((high if dots else low).strip()) + 1)


@functools.lru_cache(maxsize=256)
def resembling(word: str, known: tuple[str, ...]) -> list[str]:
    """The known word that this may be a mistyping of, in lower case, if there is one."""
    return difflib.get_close_matches(word[:40].lower(), map(str.lower, known), 1, 0.8)


class Reading:
    def __init__(self, texts: dict[str, str]) -> None:
        self.texts = texts  # by path; only pyDCOP's format can have several
        self.path, self.text = next(iter(texts.items()))
        self.problem = Problem()
        size = sum(map(len, texts.values()))
        self._allowance = self._left = limits.FREE_ITEMS + limits.ITEMS_PER_CHARACTER * size
        self._warned: set[str] = set()
        self._domains: dict[str, Values] = {}
        self._members: dict[int, frozenset[Value]] = {}
        self._fitted: dict[tuple[object, ...], Constraint] = {}

    def warn(self, place: str, text: str, path: str | None = None) -> None:
        """Each text is said once, of the first place."""
        if text not in self._warned:
            self._warned.add(text)
            warn(path or self.path, f"{place}: {text}")

    def spend(self, items: int) -> None:
        self._left -= items
        if self._left < 0:
            raise InputError(
                "ranges, arrays, stars, aliases and templates expand to more than "
                f"{self._allowance:,} items, which is the limit for a file of this size"
            )

    def cost(self, text: str) -> float:
        if INTEGER.fullmatch(text):
            return as_number(int(text), "a cost")
        if DECIMAL.fullmatch(text):
            return as_number(float(text), "a cost")
        if not re.fullmatch(r"[+-]?(infinity|\.?inf)", text, re.IGNORECASE):
            raise InputError(f"expected a cost, not {shown(text)}")
        return self.infinity(-math.inf if text.startswith("-") else math.inf)

    def infinity(self, cost: float) -> float:
        maximising = self.problem.objective == "max"
        if (cost < 0) != maximising:
            goal, sign = ("maximising", "-") if maximising else ("minimising", "+")
            raise InputError(f"when {goal}, only {sign}infinity has a meaning: a forbidden tuple")
        return BROKEN

    def integers(self, text: str) -> Values:
        """A domain such as `1 3 5..9`."""
        if text not in self._domains:
            values: list[int] = []
            for word in re.sub(r" ?\.\. ?", "..", " ".join(text.split())).split():
                span = interval(word)
                size = max(0, span.stop - span.start)
                limits.check(len(values) + size, MAX_DOMAIN_SIZE, "values in a domain")
                self.spend(size)
                values += span
            self._domains[text] = tuple(dict.fromkeys(values))
        return self._domains[text]

    def add_variable(self, name: str, domain: Values, agent: str | None = None) -> None:
        limits.check(len(self.problem.domains) + 1, limits.MAX_VARIABLES, "variables")
        self.problem.add_variable(name, domain, agent)

    def members(self, name: str) -> frozenset[Value]:
        if name not in self.problem.domains:
            raise unknown("variable", name, self.problem.domains)
        domain = self.problem.domains[name]
        if id(domain) not in self._members:
            self._members[id(domain)] = frozenset(domain)
        return self._members[id(domain)]

    def add_constant(self, cost: float) -> None:
        """A cost that depends on no variable. Every constraint needs one, so it takes the first."""
        if not self.problem.domains:
            raise InputError("the file has no variables")
        if cost:
            first = next(iter(self.problem.domains))
            self.problem.add_constraint(table_constraint([first], {}, cost))

    def add_table(self, scope: Sequence[str], table: Table) -> None:
        """Rows that cannot occur are left out. Constraints share a table where they can."""
        domains = [self.members(name) for name in scope]
        if wrong := table.arities - {len(scope)}:
            raise InputError(f"a tuple has {min(wrong)} values for a scope of {len(scope)}")
        firsts: dict[str, int] = {}
        places = tuple(firsts.setdefault(name, i) for i, name in enumerate(scope))
        self.spend(sum(map(len, table.columns)) // 20)  # comparing them with the domains
        whole = len(firsts) == len(scope) and not table.starred
        whole = whole and all(map(set.issubset, table.columns, domains))
        key = (table, places, *(() if whole else map(id, domains)))
        if key in self._fitted:
            constraint = self._fitted[key].on(list(firsts))
        else:
            costs = table.costs if whole else self._fit(table, scope, places)
            constraint = self._fitted[key] = table_constraint(list(firsts), costs, table.default)
        self.problem.add_constraint(constraint)

    def _fit(
        self, table: Table, scope: Sequence[str], places: Sequence[int]
    ) -> dict[Values, float]:
        self.spend(len(table.costs))
        members = [self.members(name) for name in scope]
        star = ANY if table.starred else None
        choices = []
        for row, cost in table.costs.items():
            options = [
                self.problem.domains[name] if value == star else (value,) * (value in domain)
                for value, name, domain in zip(row, scope, members)
            ]
            if star in row:
                self.spend(math.prod(map(len, options)) * len(row))
            choices.append((options, cost))
        kept = sorted(set(places))
        return {
            tuple(row[i] for i in kept): cost
            for options, cost in choices
            for row in itertools.product(*options)
            if len(kept) == len(places) or all(row[i] == value for i, value in zip(places, row))
        }
