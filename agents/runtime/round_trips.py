"""Timing the round trips to other processes, with a few pings that --delay holds back as well.

A process pings its peers in turn, among those that have acknowledged something since their last
ping: so a connection is up, and in use. Its first pings go at once, so that a short run has some.
Once each peer has had one they become rare, since a ping wakes both processes.
"""

from collections import defaultdict
from typing import Any

from agents.network.link import PING, PONG
from agents.network.peers import Peers
from agents.runtime.radio import Radio

EAGER_PINGS = 2
FIRST_PING_TICKS, LATER_PING_TICKS = 2, 10


class RoundTrips:
    def __init__(self, peers: Peers) -> None:
        self.heard: list[tuple[int, int, Any]] = []  # process, PING or PONG, and when it began
        self._peers, peers.on_echo = peers, lambda *echo: self.heard.append(echo)
        self._samples: dict[int, list[float]] = defaultdict(list)
        self.eager = EAGER_PINGS
        self._ticks_left = 0  # until the next ping
        self.begin(None)

    def begin(self, radio: Radio | None) -> None:
        self._radio = radio
        self._due: list[tuple[int, int, Any]] = []
        # By process, the frames acknowledged at its last ping. The latest ping comes last.
        self._pinged: dict[int, int] = {}
        self._unanswered: set[int] = set()

    def tick(self, now: float, actions: list[Any]) -> None:
        self._ticks_left -= 1
        if self._ticks_left <= 0:
            known = len(self._pinged)
            self.ping_next(now, actions)
            repeating = 0 < known == len(self._pinged)
            self._ticks_left = LATER_PING_TICKS if repeating else FIRST_PING_TICKS

    def ping_next(self, now: float, actions: list[Any]) -> None:
        frames = self._peers.acknowledged()
        for process in (*sorted(frames.keys() - self._pinged.keys()), *self._pinged):
            if frames[process] > self._pinged.get(process, 0) and process not in self._unanswered:
                self._pinged.pop(process, None)
                self._pinged[process], self.eager = frames[process], max(0, self.eager - 1)
                self._unanswered.add(process)
                self._send((process, PING, now), now, actions)
                return

    def answer(self, now: float, actions: list[Any]) -> None:
        for process, kind, began in self.heard:
            if kind == PING:
                self._send((process, PONG, began), now, actions)
            elif process in self._unanswered and isinstance(began, float):
                self._unanswered.discard(process)
                self._samples[process].append(now - began)
        self.heard.clear()

    def _send(self, echo: tuple[int, int, Any], now: float, actions: list[Any]) -> None:
        if self._radio:
            self._radio.hold(self._radio.crossing(now), self._due.append, echo)
        else:
            self._peers.echo(*echo, actions)

    def flush(self, actions: list[Any]) -> None:
        """Send what the radio has released."""
        for echo in self._due:
            self._peers.echo(*echo, actions)
        self._due.clear()

    def take(self) -> dict[int, list[float]]:
        samples, self._samples = self._samples, defaultdict(list)
        return samples
