"""Penalties on values: DisPeL, Stoch-DisPeL, and DynAPP, which adds changing priorities.

From Sambo-Magaji, Arana and Ahriz, "Dynamic Agent Prioritisation with Penalties in Distributed
Local Search". In each cycle a solver waits for its higher neighbours and then takes its turn.

Both ends of an edge must agree on who goes first. So a priority announced in one cycle orders
the next, and a demotion is a request that the demoted neighbour announces in its own next turn.
"""

import math
from collections import deque
from collections.abc import Sequence
from operator import add
from typing import Any, ClassVar, NamedTuple

from agents.algorithms.base import Parameter, Wiring
from agents.algorithms.context import Context
from agents.algorithms.local.landscape import LocalSearch, minima
from agents.algorithms.local.leaps import leap
from agents.algorithms.local.lockstep import Notes, Search

NO_REQUEST, IMPOSE_TEMPORARY_PENALTY, INCREASE_INC_PENALTY = range(3)
ABOUT_HARD = 2  # added to a request about hard constraints, in a problem that has costs too

View = list[Any]  # what tells one deadlock from another
Priority = tuple[int, int, int]  # least first: the number, minus the cycle of promotion, the id


class Note(NamedTuple):
    priority: Priority
    penalty_request: int = NO_REQUEST
    addressees: Sequence[int] = ()
    demoted: int | None = None


PRIORITY, PENALTY_REQUEST, DEMOTED = 0, 1, 3  # in a note, which comes off the wire as a plain tuple


class DisPeL(LocalSearch):
    """Penalty-driven search: perturb a new deadlock, and penalise one that comes back."""

    name = "dispel"
    plain_messages = True
    parameters: ClassVar[Sequence[Parameter]] = (
        Parameter("temporary", 3.0, "the temporary penalty, in violations"),
        Parameter("increment", 1.0, "the step of the incremental penalty, in violations"),
        Parameter("stay", False, "keep the current value when another is just as good"),
    )

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring)
        self.penalties = self.no_penalties = [0] * len(self.variable.domain)
        self.has_costs = context.place.has_costs
        self.mending = False  # in a problem with costs: its penalties are about hard constraints
        self.priorities: dict[int, Priority] = {n: (n, 0, n) for n in (*self.neighbours, self.id)}
        self.deadlocks: deque[View] = deque(maxlen=len(self.neighbours) + 1)
        self.previous_view: View | None = None
        self.take_priority(self.priorities[self.id])
        self.heard_values = self.heard.values()

    def search(self) -> Search:
        self.variable.value = self.random.choice(self.variable.domain)
        yield self.send_value()
        priorities, mine = self.priorities, self.priority
        higher = tuple([n for n in self.neighbours if priorities[n] < mine])
        # Most notes are the same as in the last cycle, and ask for nothing. Those need no reading.
        calm_before: Notes | None = None
        calm: Notes | None = None
        unread: list[Note] = []
        while True:
            before = yield self.wait_for(higher, mine)
            if before != calm_before:
                calm_before = before
                for note in before.values():
                    if note[PENALTY_REQUEST] or note[DEMOTED] is not None:
                        calm_before = None
                        unread.append(Note._make(note))
            notes = yield self.send_value(self.take_turn(unread))
            unread = []
            if notes != calm or self.priority is not mine:
                calm, reordered, mine = notes, self.priority is not mine, self.priority
                for n, note in notes.items():
                    if priorities[n] != note[PRIORITY]:
                        priorities[n], reordered = note[PRIORITY], True
                    if note[PENALTY_REQUEST] or note[DEMOTED] is not None:
                        calm = None
                        if n not in before:
                            unread.append(Note._make(note))
                if reordered:
                    higher = tuple([n for n in self.neighbours if priorities[n] < mine])

    def take_turn(self, notes: list[Note]) -> tuple[Any, ...]:
        """Algorithms 1 to 3. The notes are those that ask something of someone."""
        x = self.variable
        violated = x.violated()
        if not violated and not notes:  # as in most turns; no deadlock can have this view
            self.penalties, self.previous_view = self.no_penalties, None
            return self.quiet
        previous_view = self.previous_view
        view = self.previous_view = [*self.heard_values]
        requests, is_demoted = set(), False
        for note in notes:
            is_demoted |= note.demoted == self.id
            if self.id in note.addressees:
                requests.add(note.penalty_request)
        if is_demoted:
            self.take_priority((self.priority[0] + 1, 0, self.id))
        if not violated and not requests:
            self.reset_penalties()
            return self.quiet

        viol = x.costs()
        if self.has_costs:
            viol, requests = self.hard_first(requests)
            if self.mending:  # neighbours that move for the sake of costs must hide no deadlock
                view = self.previous_view = list(viol)
                violated = [term for term in violated if term.broken]
        if self.penalties is not self.no_penalties and self.distorted(viol):
            self.reset_penalties()
        own_note = self.quiet
        if view == previous_view and not requests:  # a quasi-local optimum
            request = self.choose_penalty(view)
            requests = {request}
            opponents = self.opponents(violated)
            demoted = self.promote(opponents)
            mine = self.priority
            asked = opponents if request == IMPOSE_TEMPORARY_PENALTY else self.neighbours
            lower = tuple([n for n in asked if self.priorities[n] > mine])
            own_note = Note(mine, request + ABOUT_HARD * self.mending, lower, demoted)
        if self.mending or not (self.has_costs and leap(self, x)):
            self.select_value(viol, requests)
        return own_note

    def take_priority(self, priority: Priority) -> None:
        self.priority = self.priorities[self.id] = priority
        self.quiet: tuple[Any, ...] = tuple(Note(priority))  # its note in most turns

    def hard_first(self, requests: set[int]) -> tuple[Sequence[float], set[int]]:
        """With costs, a turn is about broken hard constraints or about costs, never both.

        Gives what each value violates, and the requests that count.
        """
        hard, soft = self.variable.tiers()
        urgent = {request - ABOUT_HARD for request in requests if request > ABOUT_HARD}
        mending = bool(hard and (hard[self.variable.index] or urgent))
        if mending != self.mending:
            self.mending = mending
            self.reset_penalties()
        if hard and mending:
            return hard, urgent
        if hard:
            soft = [math.inf if broken else cost for broken, cost in zip(hard, soft)]
        return soft, {request for request in requests if request <= ABOUT_HARD}

    def select_value(self, viol: Sequence[float], requests: set[int]) -> None:
        x, unit = self.variable, self.soft_unit if self.has_costs and not self.mending else 1
        if INCREASE_INC_PENALTY in requests:
            self.penalties = self.penalties[:]
            self.penalties[x.index] += unit * self.params["increment"]
        costs = list(map(add, viol, self.penalties))
        if IMPOSE_TEMPORARY_PENALTY in requests:
            costs[x.index] += unit * self.params["temporary"]
        best = minima(costs)
        if self.mending and (self.anytime.secured or not requests):  # else ties fall by chance
            soft = x.tiers().soft
            best = [best[i] for i in minima([soft[i] for i in best])]
        if not self.params["stay"] or x.index not in best:
            x.index = self.random.choice(best)

    def distorted(self, viol: Sequence[float]) -> bool:
        """Whether only the penalties keep it from a value with fewer violations."""
        now, costs = self.variable.index, list(map(add, viol, self.penalties))
        return costs[now] == min(costs) and viol[now] > min(viol)

    def reset_penalties(self) -> None:
        self.penalties = self.no_penalties

    def choose_penalty(self, view: View) -> int:
        if view in self.deadlocks:
            return INCREASE_INC_PENALTY
        self.deadlocks.append(view)
        return IMPOSE_TEMPORARY_PENALTY

    def promote(self, opponents: list[int]) -> int | None:
        """Change its own priority at a quasi-local optimum, and name the neighbour to demote."""
        return None


class StochDisPeL(DisPeL):
    """DisPeL that picks the kind of penalty by chance."""

    name = "stoch-dispel"
    parameters = (Parameter("p", 0.3, "the probability of a temporary penalty", high=1),)

    def choose_penalty(self, view: View) -> int:
        temporary = self.random.random() < self.params["p"]
        return IMPOSE_TEMPORARY_PENALTY if temporary else INCREASE_INC_PENALTY


class DynAPP(StochDisPeL):
    """Stoch-DisPeL in which a stuck agent takes the priority of its highest opponent."""

    name = "dynapp"
    parameters = (Parameter("stay", True, "keep the current value when another is just as good"),)

    def promote(self, opponents: list[int]) -> int | None:
        highest = min((*opponents, self.id), key=self.priorities.__getitem__)
        if highest == self.id:
            return None
        self.take_priority((self.priorities[highest][0], -self.anytime.cycle, self.id))
        # Its next turn comes before the demoted neighbour's, so the same view is no new deadlock.
        self.previous_view = None
        return highest
