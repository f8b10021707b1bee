"""ABT under an order that changes: what ABT_DO, its retroactive form and AgileABT share.

An order travels with a stamp, and the least (stamp, order) is the strongest. Nogoods are valid
under any order, so reordering cannot make ABT unsound; once the order settles, it is plain ABT.
"""

from typing import Any

from agents.algorithms.abt import ABT
from agents.algorithms.base import Wiring
from agents.algorithms.nogoods import members
from agents.context import Context

Order = tuple[int, ...]
Stamp = tuple[int, ...]


class Reordering(ABT):
    """Every ok?, ngd and order message ends with the sender's order and its stamp."""

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring)
        self.change_order(tuple(context.members), ())

    def rank(self, solvers: int) -> int:
        return max(map(self.places.__getitem__, members(solvers)), default=-1)

    def receive(self, type: str, sender: int, payload: Any) -> None:
        if type != "adl":
            order, stamp = payload[-2:]
            if (stamp, order) < (self.stamp, self.order):
                self.change_order(order, stamp)
        super().receive(type, sender, payload)

    def change_order(self, order: Order, stamp: Stamp) -> None:
        self.order, self.stamp = order, stamp
        self.places = {id: place for place, id in enumerate(order)}
        self.higher = higher = sum([1 << id for id in order[: self.places[self.id]]])
        self.store.discard(~higher)
        self.arcs = [arc for arc in self.view.arcs if not arc.others & ~higher]
        self.arcs.sort(key=lambda arc: self.rank(arc.others))

    def propose_order(self, order: Order, stamp: Stamp, first: int) -> None:
        """Adopt an order, and tell the solvers from place `first` down."""
        self.change_order(order, stamp)
        self.send("order", tuple(sorted(set(order[first:]) - {self.id})), (order, stamp))

    def backtrack(self, sigma: int) -> None:
        self.send_nogood(sigma, self.order[self.rank(sigma)], self.order, self.stamp)
