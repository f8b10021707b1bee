from random import Random

import pytest

from agents.network import link
from agents.network.link import Link
from agents.network.wire import pack, unpack


def accept(end, frame):
    """The frame's body if it is delivered, and the frames that go back at once."""
    sequence, acknowledgement, body = unpack(frame)
    delivered = end.accept(sequence, acknowledgement, body, len(frame))
    return [body] * delivered, end.due() if end.urgent else []


def some(frame):
    return [frame] if frame else []


@pytest.mark.parametrize("window", [link.WINDOW_BYTES, 5 * link.FRAME_BYTES])
@pytest.mark.parametrize("seed", range(30))
def test_once_and_in_order_over_a_wire_that_loses_repeats_and_reorders(seed, window, monkeypatch):
    monkeypatch.setattr(link, "WINDOW_BYTES", window)
    random = Random(seed)
    ends, wires, got, sent = [Link(pack), Link(pack)], [[], []], [[], []], [0, 0]
    for step in range(6000):
        side, chance = random.randrange(2), random.random()
        stormy = step < 1500
        if chance < 0.1 and sent[side] < 60:
            wires[side] += some(ends[side].send(pack(sent[side])))
            sent[side] += 1
        elif chance < 0.13:
            wires[side] += some(ends[side].tick(0.1))
        elif chance < 0.15 and stormy:
            wires[side].clear()
        elif wires[side]:
            place = random.randrange(len(wires[side])) if stormy and chance > 0.9 else 0
            frame = wires[side][place]
            if not (stormy and chance < 0.25):
                del wires[side][place]
            bodies, answers = accept(ends[1 - side], frame)
            got[side] += bodies
            wires[1 - side] += answers
    assert got == [list(range(60))] * 2
    assert ends[0].settled and ends[1].settled


def test_acknowledgements_ride_on_traffic():
    a, b = Link(pack), Link(pack)
    for _ in range(20):
        assert accept(b, a.send(pack("ping"))) == (["ping"], [])
        assert accept(a, b.send(pack("pong"))) == (["pong"], [])
        assert a.tick(0.1) is b.tick(0.1) is None


def test_nothing_is_sent_again_to_a_peer_that_is_only_slow():
    a, b = Link(pack), Link(pack)
    wire = [a.send(pack(bytes(10_000))) for _ in range(10)]
    for _ in range(100):
        wire += some(a.tick(0.1))
    assert sum(map(len, wire)) < 101_000
    answers = [answer for frame in wire for answer in accept(b, frame)[1]] + some(b.tick(0.1))
    assert [accept(a, answer) for answer in answers] == [([], [])] and a.settled


def test_many_probes_of_one_gap_bring_one_resend():
    a, b = Link(pack), Link(pack)
    a.send(pack("lost"))
    probes = [probe for _ in range(30) for probe in some(a.tick(0.1))]
    gaps = [gap for probe in probes for gap in accept(b, probe)[1]]
    [again] = [frame for gap in gaps for frame in accept(a, gap)[1]]
    assert len(gaps) > 1 and accept(b, again)[0] == ["lost"]


def test_what_is_in_flight_has_a_bound():
    a = Link(pack)
    frames = [a.send(pack(bytes(1 << 20))) for _ in range(20)]
    assert sum(map(len, filter(None, frames))) < link.WINDOW_BYTES + (2 << 20)
    assert len(a.backlog) == frames.count(None) > 0


def test_acknowledged_frames_make_room_with_no_tick():
    a, b = Link(pack), Link(pack)
    for number in range(3 * link.WINDOW_BYTES // link.FRAME_BYTES):
        bodies, answers = accept(b, a.send(pack(number)))
        assert bodies == [number]
        for answer in answers:
            accept(a, answer)
