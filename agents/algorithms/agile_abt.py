"""AgileABT(α), from Wahbi, Mechqrane, Bessiere and Brown, "A General Framework for Reordering
Agents Asynchronously in Distributed CSP".

The stamp of an order λ is its termination value τ. An explanation (Σ, d) says that the view's
values for Σ leave a solver d values, and its safety conditions put Σ before that solver.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from agents.algorithms.base import Parameter, Wiring
from agents.algorithms.nogoods import bitset, members
from agents.algorithms.reordering import Order, Reordering, Stamp
from agents.context import Context

Measure = Callable[[int, int, int, int, int], int | Fraction]
Explanations = dict[int, tuple[int, int]]  # solver -> (Σ, d)

MEASURES: dict[str, Measure] = {
    "dom": lambda dom, deg, pdeg, fdeg, wdeg: dom,
    "dom/deg": lambda dom, deg, pdeg, fdeg, wdeg: Fraction(dom, deg),
    "dom/fdeg": lambda dom, deg, pdeg, fdeg, wdeg: Fraction(dom, fdeg),
    "dom/pdeg": lambda dom, deg, pdeg, fdeg, wdeg: Fraction(dom, pdeg),
    "dom/wdeg": lambda dom, deg, pdeg, fdeg, wdeg: Fraction(dom, wdeg),
}

# τ holds floor(α · SCALE). Fractions with denominators up to 2^20 keep their exact order, and as
# natural numbers are well ordered, the paper's Condition 2 holds for any measure at all.
SCALE = 1 << 40


@lru_cache(maxsize=16)
def scaled(measure: Measure) -> Callable[[int, int, int, int], int]:
    @lru_cache(maxsize=1 << 16)
    def alpha(dom: int, deg: int, pdeg: int, wdeg: int) -> int:
        value = measure(dom, deg or 1, pdeg or 1, deg - pdeg or 1, wdeg)
        if not 0 <= value < 1 << 24:
            raise ValueError(f"a measure must be from 0 up to 2^24, not {value}")
        return int(Fraction(value) * SCALE)

    return alpha


class AgileABT(Reordering):
    """ABT that may reorder all agents at a dead end, and picks its backtracking target."""

    name = "agile-abt"
    public_facts = True
    parameters = (
        Parameter("heuristic", "dom/pdeg", "the measure α", choices=(*MEASURES,), function=True),
        Parameter("W", 1000, "the most that a weighted degree can be", low=1, high=1 << 20),
    )

    def __init__(self, context: Context, wiring: Wiring) -> None:
        self.E: Explanations = {}
        super().__init__(context, wiring)
        heuristic = self.params["heuristic"]
        self.alpha = scaled(MEASURES.get(heuristic, heuristic))
        self.d0 = {k: context.peers[k].domain_size for k in self.order}
        self.adjacent = {k: bitset(context.peers[k].neighbours) for k in self.order}
        self.deg = {k: len(context.peers[k].neighbours) for k in self.order}
        self.wdeg = dict.fromkeys(self.order, 1)
        self.stamp = tuple(self.measure(k, self.d0[k], self.before[k]) for k in self.order)

    def measure(self, k: int, dom: int, before: int) -> int:
        return self.alpha(dom, self.deg[k], (self.adjacent[k] & before).bit_count(), self.wdeg[k])

    def receive(self, type: str, sender: int, payload: Any) -> None:
        super().receive(type, sender, payload)
        if type == "ok?":
            _, _, assignments, d, self.wdeg[sender], _, _ = payload
            sigma = self.view.learn(assignments)
            if sigma is not None and not sigma & ~self.before[sender]:
                self.E[sender] = sigma, d

    def news(self) -> tuple[Any, ...]:
        unassigned = ~(self.higher & self.view.known)
        wdeg = 1 + sum([arc.weight for arc in self.view.arcs if arc.others & unassigned])
        wdeg = self.wdeg[self.id] = max(self.wdeg[self.id], min(wdeg, self.params["W"]))
        explanation = self.view.assignments(self.store.resolve()), self.store.allowed.bit_count()
        return *explanation, wdeg, self.order, self.stamp

    def obsolete(self, solvers: int) -> None:
        self.store.discard(solvers)
        self.E = {k: e for k, e in self.E.items() if not e[0] & solvers}

    def change_order(self, order: Order, stamp: Stamp) -> None:
        super().change_order(order, stamp)
        self.before, before = {}, 0
        for k in order:
            self.before[k] = before
            before |= 1 << k
        self.E = {k: e for k, e in self.E.items() if not e[0] & ~self.before[k]}

    def choose_value(self) -> int:
        allowed = self.store.filter(self.store.allowed, self.arcs, self.view)
        return self.current & allowed or allowed & -allowed

    def backtrack(self, sigma: int) -> None:
        target = self.order[self.rank(sigma)]
        order, tau = self.order, self.stamp
        for t in members(sigma):
            if stronger := self.compute_order(self.explanations_for(t, sigma), tau):
                target, (order, tau) = t, stronger
        if tau < self.stamp:
            self.propose_order(order, tau, 0)
        self.send_nogood(sigma, target, order, tau)
        self.E.pop(target, None)

    def explanations_for(self, t: int, sigma: int) -> Explanations:
        """E as it would be with t as the backtracking target."""
        target = 1 << t
        E = {k: e for k, e in self.E.items() if not e[0] & target}
        sigma_t, d_t = E.get(t) or (0, self.d0[t])
        E[t] = sigma_t | sigma & ~target, max(d_t - 1, 0)
        sigma_i = d_i = 0
        for lhs in self.store.nogoods.values():
            if lhs & target:
                d_i += 1
            else:
                sigma_i |= lhs
        E[self.id] = sigma_i, d_i
        return E

    def compute_order(self, E: Explanations, to_beat: Stamp) -> tuple[Order, Stamp] | None:
        """A topological sort of the safety conditions, least α first, if its τ beats `to_beat`.

        The paper leaves ties open. Here they go to the solver that frees the least α.
        """
        alpha, adjacent, deg, wdeg, d0 = self.alpha, self.adjacent, self.deg, self.wdeg, self.d0
        waiting = {k: E.get(k) or (0, d0[k]) for k in self.order}
        order: list[int] = []
        tau: list[int] = []
        placed, ahead = 0, False
        for bound in to_beat:
            unplaced = ~placed
            roots = {
                k: alpha(d, deg[k], (adjacent[k] & placed).bit_count(), wdeg[k])
                for k, (sigma, d) in waiting.items()
                if not sigma & unplaced
            }
            least = min(roots.values())
            if least > bound and not ahead:
                return None
            ahead = ahead or least < bound
            chosen, *tied = (k for k, value in roots.items() if value == least)
            if tied:
                frees = {1 << k: k for k in (chosen, *tied)}
                options = [
                    (self.measure(k, d, placed | sigma), frees[sigma & unplaced])
                    for k, (sigma, d) in waiting.items()
                    if sigma & unplaced in frees
                ]
                chosen = min(options)[1] if options else chosen
            order.append(chosen)
            tau.append(least)
            placed |= 1 << chosen
            del waiting[chosen]
        return (tuple(order), tuple(tau)) if ahead else None
