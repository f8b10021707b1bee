"""A market for sensors: targets move whole teams, and buy each other out along the cheapest way.

A sensor costs its price, and if someone holds it, 1 more plus that holder's ask.

- The price rises while the sensor is contested and falls while it is idle, as weights do in
  Morris's breakout. Whoever sees a sensor hears from all who use it, so all keep the same price.
- The ask is what the holder's cheapest substitute would cost it, as in Bertsekas's auction. Asks
  ride on the value message, and add up hop by hop to a distance from the nearest idle sensor:
  a conflict runs down that slope instead of wandering.

When there are too many targets, prices climb past the budget, and some targets withdraw.
"""

from itertools import chain
from typing import Any

from agents.algorithms.base import Carrier, Parameter, Score, Wiring
from agents.algorithms.context import Context
from agents.algorithms.local.lockstep import Notes, Search, Synchronous
from agents.algorithms.local.scores import TRACKED, UNTRACKED, TargetShare
from agents.algorithms.rows import getter
from agents.model.constraints import Value, Values
from agents.model.sums import add_up

TICKS = 8  # asks travel as whole eighths, which take one byte
MAX_ASK = 127
MARKUP = 1.3  # above 1, so that two holders who lean on each other soon look dear
MARKED_UP = [MARKUP / TICKS * ask for ask in range(MAX_ASK + 1)]
NOISE = 0.15  # breaks ties between equal teams
RETURN_CHANCE = 0.1  # that a target which has withdrawn looks at the market in a cycle

Holding = tuple[int, int, int]  # a neighbour, a place in its team, and the sensor there


class Market(Synchronous, Carrier):
    """Sensors have prices, and a target in conflict moves to the cheapest linked team."""

    name = "market"
    whole_agent = True
    fields_only = True
    plain_messages = True
    parameters = (
        Parameter("rise", 0.3, "what a contested sensor's price gains in a cycle"),
        Parameter("fall", 0.05, "the share of its price that an idle sensor loses", high=1),
        Parameter("drift", 0.002, "the share that a sensor with one user loses", high=1),
        Parameter("p", 0.3, "the chance that a target moves on from a sensor just taken", high=1),
        Parameter("budget", 1.6, "the mean price of a team above which a target may withdraw"),
        Parameter("withdraw", 0.15, "the chance that it then does", high=1),
    )

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring, self)
        self.values: Values = ()
        assert context.slice.sight
        self.sight = context.slice.sight
        self.index: dict[Value, int] = {sensor: i for i, sensor in enumerate(self.sight.sensors)}
        self.others = [0.0] * len(self.index)  # how many neighbours hold each, as floats for speed
        self.users = [0] * len(self.index)  # the same, with itself
        self.holdings: dict[int, list[Holding]] = {}  # of sensors in its sight, by neighbour
        self.held: list[Holding] | None = None  # all of those, once they have been joined
        self.team_sizes = dict.fromkeys(self.neighbours, 0)
        self.checks = 0  # in a cycle: each sensor in sight against each that a neighbour holds
        self.team: list[int] = []
        self.substitutes: list[Any] = []  # for each member of the team, a getter of their costs
        carried = context.carried or {}
        self.prices: list[float] = [carried.get(sensor, 0.0) for sensor in self.sight.sensors]
        self.share = TargetShare(context)

    def search(self) -> Search:
        rise, p, withdraw = self.params["rise"], self.params["p"], self.params["withdraw"]
        kept = 1 - self.params["fall"], 1 - self.params["drift"]  # by number of users
        budget = self.params["budget"] * self.sight.needed
        others, users, random = self.others, self.users, self.random.random
        prices = self.prices
        self.take(self.first_team())
        newcomer = not self.team
        previous, asks = self.team, (0,) * len(self.team)
        while True:
            notes = yield self.send_value(asks)
            prices = [x + rise if n > 1 else x * kept[n] for x, n in zip(prices, users)]
            self.prices, costs = prices, self.costs(prices, notes)

            # As in an auction, the one who was outbid moves and the newcomer mostly stays.
            contested = outbid = False
            for i in self.team:
                if others[i]:
                    contested, outbid = True, outbid or i in previous
            previous = self.team
            restless = contested or not previous
            if outbid or newcomer or (restless and random() < (p if contested else RETURN_CHANCE)):
                newcomer = False
                team = self.cheapest(costs)
                dear = any(others[i] for i in team) and add_up(prices[i] for i in team) > budget
                self.take([] if dear and (not previous or random() < withdraw) else team)
            if (new := self.asks(costs)) != asks:  # the very same note need not be packed again
                asks = new

    def asks(self, costs: list[float]) -> tuple[int, ...]:
        asks: tuple[int, ...] = ()
        for costs_of in self.substitutes:
            ask = int(TICKS * min(costs_of(costs) or [MAX_ASK]))
            asks += (ask if ask < MAX_ASK else MAX_ASK,)
        return asks if self.sight.links else asks * len(self.team)

    def first_team(self) -> list[int]:
        """A target with nothing to start from, among others that have, waits to see theirs."""
        start = self.context.start
        if start == {}:
            return []
        kept = set((start or {}).values())
        prices = [demand + self.random.random() for demand in self.demand()]
        bonus = self.sight.needed * max(prices)
        return self.cheapest([p - bonus * (s in kept) for p, s in zip(prices, self.sight.sensors)])

    def begin(self) -> None:
        """`first_team` has seen to the start."""

    def carry(self) -> dict[str, float]:
        return dict(zip(self.sight.sensors, self.prices))

    def demand(self) -> list[int]:
        """How many neighbours see each sensor."""
        demand = [0] * len(self.index)
        for neighbour in self.neighbours:
            for sensor in self.index.keys() & self.context.peers[neighbour].sensors:
                demand[self.index[sensor]] += 1
        return demand

    def costs(self, prices: list[float], asks: Notes) -> list[float]:
        meter, random = self.meter, self.random.random
        meter.checks += self.checks
        meter.nccc += self.checks
        costs = [price + held + NOISE * random() for price, held in zip(prices, self.others)]
        if self.held is None:
            self.held = [*chain.from_iterable(self.holdings.values())]
        for neighbour, place, i in self.held:
            costs[i] += MARKED_UP[asks[neighbour][place]]
        return costs

    def cheapest(self, costs: list[float]) -> list[int]:
        team, checks = self.sight.cheapest(costs)
        self.meter.count(checks)
        return sorted(team)

    def take(self, team: list[int]) -> None:
        if team != self.team:
            for i in self.team:
                self.users[i] -= 1
            for i in team:
                self.users[i] += 1
            self.team, self.values = team, tuple([self.sight.sensors[i] for i in team])
            substitutes, checks = self.sight.substitutes(team)
            # Where all sensors are linked, all members have the same substitutes.
            self.substitutes = list(map(getter, substitutes[: None if self.sight.links else 1]))
            self.meter.count(checks)

    def hear(self, neighbour: int, values: Values) -> None:
        others, users, index = self.others, self.users, self.index
        if more := len(values) - self.team_sizes[neighbour]:
            self.team_sizes[neighbour] += more
            self.checks += len(index) * more
        if neighbour not in self.holdings and index.keys().isdisjoint(values):
            return
        self.held = None
        for _, _, i in self.holdings.pop(neighbour, ()):
            others[i] -= 1.0
            users[i] -= 1
        holdings = []
        for place, sensor in enumerate(values):
            if sensor in index:
                holdings.append((neighbour, place, i := index[sensor]))
                others[i] += 1.0
                users[i] += 1
        if holdings:
            self.holdings[neighbour] = holdings

    def score(self, heard: dict[int, Values]) -> Score:
        for i in self.team:
            if self.others[i]:
                return self.share.score(self.values, heard)
        return TRACKED if self.team else UNTRACKED
