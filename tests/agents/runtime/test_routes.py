"""The shortcut for neighbours in one process counts just what packing every message does."""

from random import Random

import numpy as np
import pytest

import discsp
from agents.algorithms.base import Tally
from agents.network.wire import message_packer, pack
from agents.runtime.routes import LocalValueRoutes, Route


def route(agents, inbox):
    made = Route(("ok?", tuple(agents)), agents, message_packer(), has_lead=False)
    made.local, made.copied = [inbox.append] * len(agents), True
    return made


def deliver_to_all(inboxes, message):
    for deliver in inboxes:
        deliver(message)


@pytest.mark.parametrize("seed", range(5))
def test_sizes_follow_every_change(seed, monkeypatch):
    random, tally, to_parent, to_rest = Random(seed), Tally(), [], []
    monkeypatch.setattr("agents.runtime.routes.deliver_to_all", deliver_to_all)
    inboxes = [to_rest.append] * 2
    routes = LocalValueRoutes(route([1], to_parent), route([2, 3], to_rest), inboxes)
    changing, values, nccc, note, up = [], (1,), 0, None, None
    for _ in range(300):
        nccc += random.choice([0, 1, nccc // 3])
        changing.append(0)
        note = random.choice([note, note, None, 1, 1.0, "long", changing])
        values = random.choice([values, values, (1,), (1.0,), ("s1", "s2")])
        up = random.choice([up, up, None, (0, 0, 0), (0, 0.0, 0), (300, 0, 0)])
        routes.send(("ok?", 0, nccc, note, values, None), up, tally)
        assert to_parent[-1][2:] == (nccc, to_rest[-1][3], values, up)
    assert nccc > 65536 and tally.messages == 900
    routes.count_on_routes()
    assert (routes.parent.sends, routes.rest.sends) == (300, 300)
    assert routes.parent.bytes == sum(len(pack(message)) for message in to_parent)
    assert tally.bytes == sum(len(pack(message)) for message in to_parent + to_rest)


@pytest.mark.parametrize("checks", [2.0, np.int64(2)])
def test_a_users_count_may_be_any_number(checks):
    class Counting(discsp.LocalSearch):
        def search(self):
            while True:
                self.meter.count(checks)
                yield self.send_value()

    problem = discsp.generate("coloring", nodes=3, colors=2, density=1)
    metrics = discsp.solve(problem, Counting, runtime="sim", max_cycles=5).metrics
    assert metrics["nccc"] == 2 * metrics["cycles_run"]
