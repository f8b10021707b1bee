"""Branch and bound on a pseudo-tree, with lower bounds from tables of a limited size.

    util     up     as in DPOP, but where one table would be too large, several small ones
    ask      down   given these values, what is your subtree's least cost, if under this allowance?
    answer   up     an Answer
    value    down   take these values: the root has found a better assignment

The root searches in rounds. In each, a branch may leave the most promising value only so many
times: never in the first, which follows the start if there is one. So there is a good assignment
early, to prune with and to give if the run is cut short. The last round has left nothing out.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from agents.algorithms.base import Outcome, Parameter
from agents.algorithms.exact.tree_solver import Exact, Steps, sum_of, to_beat
from agents.model.constraints import BROKEN

if TYPE_CHECKING:
    from agents.algorithms.exact.bucket import Subtree

FOLLOW_START = -1  # in place of a number of detours
# Up to n solvers each keep up to n small tables, so in a large component those must be smaller.
COMPONENT_CELLS = 400_000_000
REMEMBERED_VALUES = 200_000  # for each child, in the questions and answers that are kept


class Answer(NamedTuple):
    cost: float  # of the best that was found under the allowance; BROKEN if none was
    bound: float  # nothing in the subtree costs less
    complete: bool  # nothing was left out for want of detours
    plan: tuple[int, ...]  # for that cost: its value, and each searched child's length and plan


class TreeBnB(Exact):
    """Proves an optimum by branch and bound, on problems that are too wide for dpop."""

    name = "tree-bnb"
    parameters = (
        Parameter("max_cells", 200_000, "the largest table of lower bounds", low=1, high=5e8),
    )

    def summarise(self) -> Steps["Subtree"]:
        bucket, max_cells = self.bucket, self.params["max_cells"]
        if math.prod(bucket.separator.values()) > max_cells or bucket.has_wide_constraints:
            share = COMPONENT_CELLS // self.context.place.size**2
            return bucket.lower_bound(min(max_cells, share))
        return (yield from bucket.minimum())

    def descend(self, exact: bool) -> Steps[None]:
        self._searched = [child for child, below in self.bucket.subtrees.items() if not below.exact]
        self._answers: dict[int, dict[tuple[int, ...], Answer]] = {c: {} for c in self._searched}
        self._remembered = dict.fromkeys(self._searched, 0)
        if self.parent is None:
            yield from self.take_best({}) if exact else self._lead()
            return
        while True:
            type, _, payload = yield from self.message()
            if type == "ask":
                values, allowance, detours = payload
                answer = yield from self._search(self.read_choices(values), allowance, detours)
                self.inbox.send("answer", (self.parent,), tuple(answer))
            elif exact:
                yield from self.take_best(self.read_choices(payload))
            else:
                values, plan = payload
                self._adopt(self.read_choices(values), plan)

    def _lead(self) -> Steps[None]:
        best, bound, detours = BROKEN, -math.inf, FOLLOW_START
        while True:
            answer = yield from self._search({}, to_beat(best), detours)
            if answer.plan:
                best = answer.cost
                self._adopt({}, answer.plan)
            bound = max(bound, answer.bound)
            if answer.complete or bound >= to_beat(best):
                break
            self.inbox.bound = bound
            detours = max(detours + 1, 2 * detours)
        if best == BROKEN:
            self.inbox.end(Outcome.UNSATISFIABLE)
        else:
            self.inbox.bound = best

    def _search(self, choices: Mapping[int, int], allowance: float, detours: int) -> Steps[Answer]:
        own = yield from self.bucket.own_costs(choices)
        below = {child: self.bucket.costs_below(child, choices) for child in self.bucket.subtrees}
        searched = [below.pop(child) for child in self._searched]
        certain = list(map(sum_of, zip(own, *below.values())))
        bounds = list(map(sum_of, zip(certain, *searched)))
        order = sorted(range(len(bounds)), key=bounds.__getitem__)
        if detours == FOLLOW_START and self.start is not None and bounds[self.start] < allowance:
            order.sort(key=lambda value: value != self.start)
        best, complete = Answer(BROKEN, BROKEN, True, ()), True
        for rank, value in enumerate(order):
            if bounds[value] >= allowance:
                break
            if rank and detours <= 0:
                complete = False
                break
            floors = [costs[value] for costs in searched]
            left = detours - (rank > 0)
            tried = yield from self._try(choices, value, certain[value], floors, allowance, left)
            bounds[value] = tried.bound
            if tried.cost < allowance:
                best, allowance = tried, tried.cost
            complete &= tried.complete or tried.bound >= allowance
        return Answer(best.cost, min(bounds), complete, best.plan)

    def _try(
        self,
        choices: Mapping[int, int],
        value: int,
        certain: float,
        floors: list[float],
        allowance: float,
        detours: int,
    ) -> Steps[Answer]:
        """Ask each searched child in turn, with what the others leave of the allowance."""
        questions = [self.choices_for(child, choices, value) for child in self._searched]
        known = [self._answers[child].get(q) for child, q in zip(self._searched, questions)]
        floors = [max(floor, old.bound) if old else floor for floor, old in zip(floors, known)]
        costs, complete = list(floors), True  # a floor gives way to the cost that is found
        plan: tuple[int, ...] = (value,)
        for i, (child, question, answer) in enumerate(zip(self._searched, questions, known)):
            if sum_of([certain, *costs]) >= allowance:
                return Answer(BROKEN, sum_of([certain, *floors]), complete, ())
            if not (answer and answer.plan and answer.complete):
                others = sum_of([certain, *costs[:i], *costs[i + 1 :]])
                answer = yield from self._ask(child, question, allowance - others, detours)
            costs[i], floors[i] = answer.cost, max(floors[i], answer.bound)
            complete &= answer.complete
            plan += (len(answer.plan), *answer.plan)
        return Answer(sum_of([certain, *costs]), sum_of([certain, *floors]), complete, plan)

    def _ask(
        self, child: int, question: tuple[int, ...], allowance: float, detours: int
    ) -> Steps[Answer]:
        self.inbox.send("ask", (child,), (question, allowance, detours))
        _, _, payload = yield from self.message()
        answer, answers = Answer(*payload), self._answers[child]
        self._remembered[child] += len(question) + len(answer.plan) + 1
        if self._remembered[child] > REMEMBERED_VALUES:
            self._remembered[child] = 0
            answers.clear()
        answers[question] = answer
        return answer

    def _adopt(self, choices: Mapping[int, int], plan: Sequence[int]) -> None:
        self.value, end = plan[0], 1
        for child, subtree in self.bucket.subtrees.items():
            values = self.choices_for(child, choices, self.value)
            if subtree.exact:
                self.inbox.send("value", (child,), values)
            else:
                first, end = end + 1, end + 1 + plan[end]
                self.inbox.send("value", (child,), (values, plan[first:end]))
