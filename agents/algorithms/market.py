"""A market for sensors: targets move whole teams, and contested sensors grow dear.

The prices come from auction algorithms (Bertsekas), their rise on conflict from breakout
(Morris), and the chance of moving from DSA. Whoever sees a sensor hears from all who use it, so
all keep the same price for it with no extra message.
"""

from agents.algorithms.base import Parameter, Score, Wiring
from agents.algorithms.cycles import Search, Synchronous
from agents.algorithms.scores import TargetShare
from agents.constraints import Value, Values
from agents.context import Context


class Market(Synchronous):
    """Sensors have prices, and a target in conflict moves to the cheapest linked team."""

    name = "market"
    whole_agent = True
    fields_only = True
    parameters = (
        Parameter("rise", 0.3, "what a contested sensor's price gains in a cycle"),
        Parameter("fall", 0.1, "the share that an idle sensor's price loses in a cycle", high=1),
        Parameter("p", 0.6, "the probability that a target in conflict moves", high=1),
        Parameter("budget", 5.0, "the mean price a sensor above which a target withdraws"),
        Parameter("a", 1.0), Parameter("b", 1.0), Parameter("c", 0.5), Parameter("q", 0.1), Parameter("r", 0.0),Parameter("w", 0.1),Parameter("n", 0.0),
    )

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring)
        assert context.slice.sight
        self.sight = context.slice.sight
        self.index: dict[Value, int] = dict(self.sight.index.items())
        self.others = [0] * len(self.index)  # how many neighbours use each sensor
        self.share = TargetShare(context)

    def hear(self, neighbour: int, old: Values, new: Values) -> None:
        for sensors, step in (old, -1), (new, 1):
            for sensor in sensors:
                if sensor in self.index:
                    self.others[self.index[sensor]] += step

    def score(self) -> Score:
        return self.share(self.values, self.heard)

    def search(self) -> Search:
        P=self.params
        rise, keep, p, budget = P["rise"], 1-P["fall"], P["p"], P["budget"]*self.sight.needed
        a,b,c,q,r,w,nz=(P[k] for k in "abcqrwn")
        others, random = self.others, self.random.random
        prices = [0.0] * len(others)
        from collections import Counter
        cnt=Counter(s for n in self.neighbours for s in self.context.peers[n].sensors)
        team = self.sight.cheapest([cnt[s]+random() for s in self.sight.sensors])[0]
        self.values = tuple(self.sight.sensors[i] for i in team)
        while True:
            yield self.send_value()
            users = others[:]
            for i in team:
                users[i] += 1
            prices = [x + rise if u > 1 else x if u else x * keep for x, u in zip(prices, users)]
            conflict = any(others[i] for i in team)
            if random() < (p if conflict else r if team else q):
                costs = [o * (a + b*x) + c*x + nz*random() + 1e-6*random() for o, x in zip(others, prices)]
                team, checks = self.sight.cheapest(costs)
                if any(others[i] for i in team) and sum(prices[i] for i in team) > budget and (not conflict or random()<w):
                    team = []
                self.values = tuple(self.sight.sensors[i] for i in team)
