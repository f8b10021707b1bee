from agents.network.link import PING
from agents.network.peers import MESSAGES_MARK, Dial, HangUp, Peers
from agents.network.wire import pack


def peers(epoch, me):
    end = Peers(encrypted=False)
    end.run = 7
    end.begin(epoch, me, {1 - me: "tcp://127.0.0.1:1"}, [])
    return end


def frame_of(epoch, text):
    actions = []
    peers(epoch, 0).flush({1: [pack(5) + pack(text)]}, actions)
    return actions[-1][1]


def test_an_earlier_epoch_is_dropped_and_a_later_one_waits():
    end, got = peers(2, 1), []
    for epoch, text in (1, "stale"), (3, "early"), (2, "now"):
        end.receive([(frame_of(epoch, text), 0.0)], {5: got.append}, [])
    assert got == ["now"]
    end.begin(3, 1, {0: "tcp://127.0.0.1:1"}, [])
    end.receive(end.take_early_frames(), {5: got.append}, [])
    assert got == ["now", "early"] and end.counts.dropped_messages == 0


def test_a_bad_frame_does_not_take_those_that_came_with_it():
    end, got = peers(1, 1), []
    end.receive([(b"\x96junk", 0.0), (frame_of(1, "good"), 0.0)], {5: got.append}, [])
    assert got == ["good"] and end.counts.dropped_messages == 1


def test_the_first_byte_tells_a_signal_from_messages():
    end, heard, actions = peers(1, 1), [], []
    end.on_echo = lambda *echo: heard.append(echo)
    peers(1, 0).echo(1, PING, 2.5, actions)
    _, ping = actions[-1]
    end.receive([(ping, 0.0)], {}, [])
    assert heard == [(0, PING, 2.5)]
    assert ping[0] != MESSAGES_MARK == frame_of(1, "text")[0]


def test_connections_stay_between_epochs_while_they_are_needed():
    end, actions = peers(1, 0), []
    for epoch in 2, 3:
        end.flush({1: [pack(5) + pack("text")]}, actions)
        end.begin(epoch, 0, {1: "tcp://127.0.0.1:1"}, actions)
    end.begin(4, 0, {}, actions)
    assert list(map(type, actions)) == [Dial, tuple, tuple, HangUp]
