from types import SimpleNamespace

from agents.network.link import PONG
from agents.runtime.round_trips import RoundTrips


def test_pings_go_in_turn_and_become_rare_once_each_peer_has_had_one():
    pings, now = [], 0.0
    peers = SimpleNamespace(
        acknowledged=lambda: dict.fromkeys((4, 5, 6), now),
        echo=lambda process, kind, began, actions: pings.append((now, process)),
    )
    round_trips = RoundTrips(peers)
    for now in map(float, range(1, 30)):
        round_trips.tick(now, [])
        sent_at, process = pings[-1]
        if sent_at == now:
            peers.on_echo(process, PONG, sent_at)
            round_trips.answer(now + 0.5, [])
    assert pings == [(1, 4), (3, 5), (5, 6), (7, 4), (17, 5), (27, 6)]
    assert round_trips.take() == {4: [0.5, 0.5], 5: [0.5, 0.5], 6: [0.5, 0.5]}
