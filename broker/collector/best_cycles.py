"""What the anytime layer has found, put together from the solvers' reports."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from agents.algorithms.base import Counts, Score, SolverReport
from agents.model.problem import Evaluation, total
from agents.model.values import Values

UNSUMMED_COUNTS = 100  # to sum each as it comes is slow, and to keep them all takes memory


def _is_solution(score: Score | None) -> bool:
    return score is not None and score[0] == score[2] == 0


def side_by_side(parts: Iterable[Counts]) -> Counts:
    columns = list(zip(Counts(), *parts))
    return Counts(*map(sum, columns[:-1]))._replace(nccc=max(columns[-1]))


class _Pending:
    """A best cycle that not all solvers have reported yet. A wide field has dozens at once."""

    def __init__(self) -> None:
        self.state: dict[int, Values] = {}
        self.score: Score | None = None
        self.spent: list[Counts] = []

    def add(self, solver: int, values: Values, spent: Counts) -> None:
        self.state[solver] = values
        self.spent.append(spent)
        if len(self.spent) > UNSUMMED_COUNTS:
            self.spent = [side_by_side(self.spent)]


class Component:
    """The best cycle that every solver of one component has reported, over all epochs.

    News of a best cycle reaches deep solvers late, so a newer one stays pending until all have it.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.cycle = 0
        self.state: dict[int, Values] = {}
        self.score: Score | None = None
        self.bound = -math.inf  # the highest that an exact algorithm has proved
        self.curve: list[tuple[int, Score]] = []
        self.spent = Counts()  # up to the best cycle
        self._spent_before = Counts()
        self._spent_now: dict[int, Counts] = {}  # by solver
        self.begin_epoch(0, 0)

    def begin_epoch(self, cycles_before: int, nccc_before: int) -> None:
        earlier = side_by_side([self._spent_before, *self._spent_now.values()])
        self._spent_before, self._spent_now = earlier._replace(nccc=nccc_before), {}
        self.latest: Score | None = None
        self.leading = self.score  # the best that the root knows of
        self._cycles_before, self._inherited = cycles_before, self.score
        self._pending: dict[int, _Pending] = defaultdict(_Pending)  # by cycle
        self._adopted: dict[int, Values] = {}  # by solver: its latest

    def add(self, report: SolverReport) -> None:
        self.latest = report.score or self.latest
        if report.bound is not None:
            self.bound = max(self.bound, report.bound)
        for cycle, score in report.curve:
            self._pending[cycle].score = self.leading = score
        if report.spent:
            self._spent_now[report.id] = report.spent[-1]
        for (cycle, values), spent in zip(report.adopted, report.spent):
            if values != self._adopted.get(report.id):  # else the cycles share one copy
                self._adopted[report.id] = values
            pending = self._pending[cycle]
            pending.add(report.id, self._adopted[report.id], spent)
            if len(pending.state) == self.size:
                self._confirm(cycle, self._pending.pop(cycle))

    def _confirm(self, cycle: int, pending: _Pending) -> None:
        old, state, score = self._inherited, pending.state, pending.score
        if old and score and score[:2] >= old[:2] and _is_solution(score) <= _is_solution(old):
            return
        self.cycle, self.state, self.score = self._cycles_before + cycle, state, score
        self.spent = Counts._make(map(sum, zip(self._spent_before, side_by_side(pending.spent))))
        if score:
            self.curve.append((self.cycle, score))


class BestCycles:
    """Components do not constrain each other, so each has its own best cycle."""

    def __init__(self, members: Mapping[int, Sequence[int]], sign: int) -> None:
        self.components = {root: Component(len(ids)) for root, ids in members.items()}
        self._sign = sign

    def state(self) -> dict[int, Values]:
        return {id: values for c in self.components.values() for id, values in c.state.items()}

    def spent(self) -> Counts | None:
        """Up to each component's best cycle, if all have one."""
        components = self.components.values()
        known = components and all(component.cycle for component in components)
        return side_by_side(component.spent for component in components) if known else None

    def latest(self) -> Evaluation | None:
        return self._sum([component.latest for component in self.components.values()])

    def leading(self) -> Evaluation | None:
        """The best that the roots know of. The others hear of it some cycles later."""
        return self._sum([component.leading for component in self.components.values()])

    def confirmed(self) -> Evaluation | None:
        return self._sum([component.score for component in self.components.values()])

    def bound(self) -> float | None:
        """No solution has a better cost. None unless every component has a bound."""
        bounds = [component.bound for component in self.components.values()]
        if -math.inf in bounds:
            return None
        return total(self._sign * (int(b) if b == int(b) else b) for b in bounds)

    def perfect(self) -> bool:
        """Whether every soft constraint is at its best in the best state."""
        return all(c.score and c.score[2] == 0 for c in self.components.values())

    def _sum(self, scores: list[Score | None]) -> Evaluation | None:
        known = [score for score in scores if score]
        if not known or len(known) < len(scores):
            return None
        violations, costs, _ = zip(*known)
        return Evaluation(sum(violations), total(self._sign * cost for cost in costs))

    def curve(self) -> list[list[float]]:
        """[cycle, violations, cost] wherever the best state so far improved."""
        events = sorted(
            (cycle, root, score)
            for root, component in self.components.items()
            for cycle, score in component.curve
        )
        points: dict[int, list[float]] = {}
        best: dict[int, tuple[int, float]] = {}
        violations = 0
        cost: float = 0
        for cycle, root, (new_violations, new_cost, _) in events:
            old_violations, old_cost = best.get(root, (0, 0))
            best[root] = new_violations, new_cost
            violations, cost = (
                violations + new_violations - old_violations,
                cost + new_cost - old_cost,
            )
            if len(best) == len(self.components):
                points[cycle] = [cycle, violations, round(self._sign * cost, 9) + 0]
        return list(points.values())
