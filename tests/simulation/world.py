"""The real machines of the broker and the agent processes, in shells that use the fake network.

These shells stand in for broker/server.py and agents/process.py, and for the launcher.
"""

from collections import deque
from itertools import count
from random import Random

from agents.network.control import Tick
from agents.network.peers import MESSAGES_MARK, Dial, HangUp
from agents.runtime import control as agent_control
from agents.runtime import machine as agent
from agents.runtime.messages import BroughtSlice, Bye, Hello
from broker.connections import REDIAL_SECONDS
from broker.run import control as broker_control
from broker.run import events
from tests.simulation.network import Clock, Connection


class World:
    def __init__(self, seed, weather, wait_seconds):
        self.random, self.weather, self.clock = Random(f"{seed} world"), weather, Clock()
        self.wait_seconds = wait_seconds
        self.broker = None
        self.processes = []
        self.listeners = {}  # by endpoint
        self.numbers = count(1)

    def start_process(self, names=(), slices=(), wanted=0, endpoint=None):
        pid = next(self.numbers)
        hello = Hello(
            f"host{pid}",
            pid,
            endpoint or f"tcp://127.0.0.1:{pid}",
            [*names, *(slice.agent for slice in slices)],
            wanted,
            [BroughtSlice(slice.rank, slice.agents, slice.origin) for slice in slices],
        )
        self.processes.append(process := Process(self, hello, slices, names))
        return process

    @property
    def living(self):
        return [process for process in self.processes if process.status is None]


class Broker:
    """`make` gives the run's machine, from the control machine's counts."""

    def __init__(self, world, run, settings, make, watch):
        self.world, self.watch = world, watch
        self.control = broker_control.BrokerControl(run, settings.deadline, settings.recover, False)
        self.machine = make(self.control.counts)
        self.result = None
        self.on_scan = None
        self.closed = False
        self.routes = {}
        self._queue = deque()
        self._busy_until = 0
        world.broker = self
        self._tick()

    def _tick(self):
        if not self.closed:
            self.to_control(Tick())
            self.post(Tick())
            self.world.clock.after(self.control.tick_seconds, self._tick)

    def to_control(self, event):
        world = self.world
        for action in () if self.closed else self.control.step(event, world.clock.now):
            if isinstance(action, broker_control.Transmit):
                if connection := self.routes.get(action.route):
                    connection.send(action.frame)
            elif isinstance(action, broker_control.Knock):
                answer = broker_control.Knocked(action.disconnection, self._try(action.endpoint))
                world.clock.after(REDIAL_SECONDS, self.to_control, answer)
            else:
                self.post(action)

    def _try(self, endpoint):
        process = self.world.listeners[endpoint]
        if process.cut_off:
            return broker_control.Port.SILENT
        return broker_control.Port.OPEN if process.status is None else broker_control.Port.CLOSED

    def post(self, event):
        """The run's machine has a thread of its own, so it lags behind the control machine."""
        world = self.world
        self._busy_until = max(self._busy_until, world.clock.now + world.random.random() / 500)
        world.clock.at(self._busy_until, self._step, event)

    def _step(self, event):
        for action in () if self.closed else self.machine.step(event, self.world.clock.now):
            self.perform(action)
        if not self.closed:
            self.watch(self, event)

    def perform(self, action):
        world = self.world
        if isinstance(action, events.Conclude):
            self.result = action.result
            failed = self.result.status == "failed"
            self.post(events.Leave(int(failed), ""))
            world.clock.after(0.5 if failed else 3, self.close)
        elif isinstance(action, events.Settled):
            self.on_scan(self, action.result)
        elif isinstance(action, events.Launch):
            world.clock.after(world.random.uniform(0.01, 1), self._launch)
        else:
            self.to_control(action)

    def _launch(self):
        if not self.closed:
            self.world.start_process()

    def close(self):
        self.closed = True
        for process in self.world.living:
            process.reset_control_line()


class Process:
    def __init__(self, world, hello, slices, names):
        self.world, self.hello, self.slices, self.names = world, hello, slices, names
        self.machine = agent.ProcessMachine(hello, slices, False)
        self.control = agent_control.AgentControl("broker", hello.pid << 20, world.wait_seconds)
        self.status = None
        self.cut_off = self.cut_off_from_peers = False
        self._frozen_until = self._busy_until = 0
        self._events = deque()
        self._arrivals = []
        self._peers = {}
        self._scheduled = False
        self._route = None
        self._unsent = []
        world.listeners[hello.endpoint] = self
        self._up = Connection(world, self._reach_broker, self._blocked, self.reset_control_line)
        self._down = Connection(world, self._hear_broker, self._blocked, self.reset_control_line)
        self._connect()
        self._deliver(agent.Join())
        self._tick()

    # Blows

    def kill(self, silently=False):
        """Silently, as when its host loses power."""
        self.cut_off |= silently
        self._end(-9)

    def freeze(self, seconds):
        self._frozen_until = max(self._frozen_until, self.world.clock.now + seconds)

    def keep_busy(self, seconds):
        """Its agents compute, while its control line goes on."""
        self._busy_until = self.world.clock.now + seconds

    def reset_control_line(self):
        if self._route:
            self._hang_up(orderly=False)
            self._up.reset()
            self.world.clock.after(self.world.random.uniform(0.1, 0.2), self._connect)

    # The control line

    def _blocked(self):
        return self.cut_off or not self.world.broker or self.world.broker.closed

    def _connect(self):
        if self.status is None and self._blocked():
            self.world.clock.after(0.2, self._connect)
        elif self.status is None:
            self._route = b"%d" % next(self.world.numbers)
            self.world.broker.routes[self._route] = self._down
            unsent, self._unsent = self._unsent, []
            for frame in unsent:
                self._transmit(frame)
            self._to_control(agent_control.Connected())

    def _hang_up(self, orderly):
        broker, route, self._route = self.world.broker, self._route, None
        self._down.reset()
        if broker.routes.pop(route, None) and not self.cut_off:
            news = broker_control.Disconnected(route, orderly)
            self.world.clock.after(self.world.weather.delay, broker.to_control, news)

    def _transmit(self, frame):
        if self._route:
            self._up.send((self._route, frame))
        else:
            self._unsent.append(frame)

    def _reach_broker(self, parcel):
        self.world.broker.to_control(broker_control.Frame(*parcel))

    def _hear_broker(self, frame):
        self._to_control(agent_control.Frame(frame))

    def _tick(self):
        if self.status is None:
            self._to_control(Tick())
            clock = self.world.clock
            clock.at(max(clock.now + self.control.tick_seconds, self._frozen_until), self._tick)

    def _to_control(self, event):
        clock = self.world.clock
        if clock.now < self._frozen_until:
            clock.at(self._frozen_until, self._to_control, event)
            return
        for action in () if self.status is not None else self.control.step(event, clock.now):
            if isinstance(action, agent_control.Transmit):
                self._transmit(action.frame)
            elif isinstance(action, agent_control.Abort):
                self._end(action.status)
            else:
                self._deliver(action.event)

    # The main thread

    def _deliver(self, event):
        if isinstance(event, Bye):
            self._events.appendleft(event)
        elif not (isinstance(event, Tick) and self._events):
            self._events.append(event)
        self._wake()

    def receive(self, frame):
        self._arrivals.append((frame, self.world.clock.now))
        self._wake()

    def _wake(self):
        if not self._scheduled and self.status is None:
            self._scheduled = True
            self.world.clock.after(self.world.random.random() / 1000, self._turn)

    def _turn(self):
        clock, machine = self.world.clock, self.machine
        if clock.now < (later := max(self._frozen_until, self._busy_until)):
            clock.at(later, self._turn)
            return
        self._scheduled = False
        due = machine.wake_at is not None and machine.wake_at <= clock.now
        signalled = any(frame[0] != MESSAGES_MARK for frame, _ in self._arrivals)
        if len(self._arrivals) >= machine.awaited or due or signalled:
            self._hand_over()
        elif self._events and self._arrivals:
            self._hand_over_too_few()
        while self.status is None and self._events:
            self._step(self._events.popleft())
        if not machine.awaited:
            self._wake()
        elif machine.wake_at is not None:
            clock.at(machine.wake_at, self._wake)

    def _hand_over(self):
        arrivals, self._arrivals = self._arrivals, []
        if self.status is None:
            self._step(arrivals)

    def _hand_over_too_few(self):
        """Had they given work, the real process would have slept on it until this event."""
        solvers = self.machine._host.solvers.values()
        before = [solver.position for solver in solvers]
        self._hand_over()
        assert [solver.position for solver in solvers] == before

    def _step(self, event):
        for action in self.machine.step(event, self.world.clock.now):
            if isinstance(action, tuple):
                process, frame = action
                self._peers[process].send(frame)
            elif isinstance(action, agent.Tell):
                self._to_control(action)
            elif isinstance(action, Dial):
                self._peers[action.process] = self._dial(action.endpoint)
            elif isinstance(action, HangUp):
                del self._peers[action.process]
            elif isinstance(action, agent.Exit):
                self._end(action.status)

    def _dial(self, endpoint):
        listeners = self.world.listeners  # a process that restarts may take over the endpoint

        def blocked():
            return any(p.cut_off or p.cut_off_from_peers for p in (self, listeners[endpoint]))

        return Connection(self.world, lambda frame: listeners[endpoint].receive(frame), blocked)

    def _end(self, status):
        if self.status is None:
            self.status = status
            broker = self.world.broker
            if self._route:
                self._hang_up(orderly=True)
            if broker and broker.machine.plan.launching:
                exited = events.Exited(f"exited with status {status}", pid=self.hello.pid)
                self.world.clock.after(0.05, broker.post, exited)
