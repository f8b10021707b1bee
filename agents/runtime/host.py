"""The agents of one process. It does no I/O and reads no clock.

The simulator is one Host that holds every agent. An agent process is one Host and some sockets.
"""

import math
import traceback
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from random import Random
from typing import Any, NamedTuple

from agents.algorithms.base import Algorithm, Carrier, CycleLoads, Solver, Wiring
from agents.algorithms.context import Context, Peer, Place
from agents.errors import describe
from agents.model.slices import Slice
from agents.model.values import Value
from agents.runtime import catalog
from agents.runtime.agent import Agent, AgentReport
from agents.runtime.load import summed
from agents.runtime.post import Post
from agents.runtime.radio import Radio
from agents.runtime.routes import Routes
from agents.runtime.settings import Settings
from agents.runtime.tracer import TraceOrder, Tracer, TraceReport


class Briefing(NamedTuple):
    """What the directory tells one process."""

    places: Mapping[int, Sequence[Place]]  # by agent
    peers: Mapping[int, Peer]  # by solver
    members: Mapping[int, Sequence[int]]  # by root, for asynchronous algorithms
    watchers: Mapping[str, Sequence[int]]  # by sensor, for event-driven ones: whom it sees
    trace: TraceOrder | None = None
    replay: bool = False  # report the values of some cycles


class HostReport(NamedTuple):
    """What is new since the last."""

    agents: Sequence[AgentReport] = ()
    cycles: Sequence[CycleLoads] = ()
    seconds: Sequence[tuple[int, int, int]] = ()  # of the epoch, with their messages and bytes
    resent_bytes: int = 0  # for --loss
    trace: TraceReport | None = None


class AgentError(Exception):
    """An algorithm raised."""

    def __init__(self, agent: str, error: BaseException) -> None:
        super().__init__(f"agent {agent} raised {describe(error)}")
        self.agent = agent
        self.traceback = "".join(traceback.format_exception(error, limit=-40))


class Host:
    """`searches` is how many epochs have searched before its first, which varies the seed.

    `last` is the host of the epoch before. `clock_offset` turns its owner's times into Unix times.
    """

    def __init__(
        self, settings: Settings, searches: int, last: "Host | None", clock_offset: float
    ) -> None:
        self._seed = f"{settings.seed} search {searches}" if searches else settings.seed
        algorithm = self._algorithm = catalog.find(settings.algorithm)
        self._params, self._cycles = catalog.arguments(settings), settings.max_cycles or 0
        self.ready: dict[Agent, None] = {}  # an ordered set
        self.agents: dict[int, Agent] = {}  # by rank
        self._carriers: dict[str, Carrier] = {}  # by agent, as is the next
        self._carried: dict[str, Any] = {}
        if last:
            self._carried = {name: carrier.carry() for name, carrier in last._carriers.items()}
        random = Random(f"{self._seed} network")
        self.synchronous = algorithm.synchronous
        self._shuffle = None if algorithm.synchronous else random.shuffle
        self.radio = Radio(settings, self._seed, random) if Radio.is_wanted(settings) else None
        self.post = Post(algorithm, self.radio)
        self.solvers = self.post.solvers
        self.ended: set[int] = set()  # the solvers that have an outcome
        self._clock_offset = clock_offset
        self._begin_timing()
        self._seconds: list[tuple[int, int, int]] = []

    def _begin_timing(self) -> None:
        self._began: float | None = None
        self._second, self._attend_at = 0, -math.inf

    def add(
        self,
        slices: Sequence[Slice],
        briefing: Briefing,
        processes: Mapping[int, int],
        start: Mapping[str, Value] | None,
    ) -> None:
        """Make these agents. `processes` has the process of each agent elsewhere, by rank."""
        post, make_route = self.post, self.post.route
        post.peers |= briefing.peers
        post.processes |= processes
        if briefing.trace:
            post.tracer = post.tracer or Tracer()
            post.tracer.begin(briefing.trace, self._clock_offset)
        for slice in slices:
            routes = Routes(slice.rank, make_route, self.solvers)
            agent = self.agents[slice.rank] = Agent(slice.agent, slice.rank, routes)
            wake = partial(self.ready.setdefault, agent)
            solvers: list[Solver] = []
            for place in briefing.places[agent.rank]:
                members = briefing.members.get(place.root, ())
                context = Context(slice, place, briefing.peers, members, start, briefing.watchers)
                context.carried = self._carried.pop(agent.name, None)
                wiring = Wiring(
                    self._params,
                    self._cycles,
                    Random(f"{self._seed} {place.id}"),
                    agent.meter,
                    routes,
                    wake,
                    solvers.append,
                    self.ended,
                    briefing.replay,
                )
                try:
                    self._adopt(agent, self._algorithm(context, wiring))
                    if not solvers or solvers[-1].id != place.id:
                        raise TypeError("__init__ must call super().__init__(context, wiring)")
                except Exception as error:
                    raise AgentError(agent.name, error) from error
            agent.employ(solvers, wake, in_order=self.synchronous)
            for solver in solvers:
                post.solvers[solver.id], post.inboxes[solver.id] = solver, solver.deliver
            wake()

    def _adopt(self, agent: Agent, algorithm: Algorithm) -> None:
        if isinstance(algorithm, Carrier):
            self._carriers[agent.name] = algorithm

    def step(self, now: float) -> None:
        """Give each agent that has work one go."""
        if now >= self._attend_at:
            self._attend(now)
        ready = self.ready
        agents = [*ready]
        if self._shuffle is not None:
            self._shuffle(agents)
        try:
            for agent in agents:
                del ready[agent]
                advance = agent.advance
                advance()
        except (Exception, SystemExit) as error:
            raise AgentError(agent.name, error) from error

    def _attend(self, now: float) -> None:
        """Once a second, or for a trace at every step."""
        if self._began is None:
            self._began = now
        if now - self._began >= self._second + 1:
            self._measure()
            self._second = int(now - self._began)
        if tracer := self.post.tracer:
            tracer.move_to(now)
        else:
            self._attend_at = self._began + self._second + 1

    def finished(self) -> bool:
        """Whether every solver here has had its last cycle, or one has the empty nogood."""
        return len(self.ended) == len(self.solvers) if self.synchronous else bool(self.ended)

    def _reporting(self) -> Collection[Agent]:
        return self.agents.values()

    def _measure(self) -> None:
        loads = [agent.load.measure(agent.solvers, self._second) for agent in self._reporting()]
        if loads:
            messages, sizes = zip(*loads)
            self._seconds.append((self._second, sum(messages), sum(sizes)))

    def report(self) -> HostReport:
        self._measure()
        loads: list[CycleLoads] = []
        agents, resent = [agent.report(loads) for agent in self._reporting()], 0
        if self.radio:
            resent, self.radio.resent_bytes = self.radio.resent_bytes, 0
        seconds, self._seconds, tracer = self._seconds, [], self.post.tracer
        return HostReport(
            agents, summed(loads), seconds, resent, tracer.report() if tracer else None
        )
