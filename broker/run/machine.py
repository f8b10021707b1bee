"""A run as a machine: events in, actions out, and no socket, thread or clock.

broker/server.py drives it over ZeroMQ, and the tests over a fake network. The messages are in
agents/runtime/messages.py. A run is a sequence of epochs, and each goes through these phases:

    WAITING -> SEATING -> STARTING -> SEARCHING -> STOPPING -> JUDGING -> OVER
       ^__________|__________|________________________|___________|
                          a process is lost, or another algorithm takes over

An event only changes what is known. `_advance` then moves on through as many phases as it can.
"""

from collections.abc import Iterable
from enum import Enum, auto
from functools import cache
from typing import Any

from agents.model.problem import Evaluation
from agents.model.slices import fingerprint
from agents.network import addresses
from agents.network.wire import Malformed, NetworkCounts
from agents.runtime import messages
from agents.runtime.messages import LAST, TO_BROKER, Bye, Go, Hello, Report, Stop
from broker.collector.collector import Collector
from broker.collector.verdict import conclude, next_stage
from broker.directory.discovery import Directory
from broker.run import events
from broker.run.epoch import Epoch
from broker.run.events import Action, Conclude, Tell
from broker.run.membership import UNREACHABLE, Membership, Plan
from broker.run.roster import Member, Roster

LAST_WORDS_SHARE = 0.07  # of the deadline: a failed run's wait for a busy process's counters
MAX_NOTICES = 100  # strangers must not fill the log


class Phase(Enum):
    IDLE = auto()  # in tracking: for the next scan
    WAITING = auto()  # for processes
    SEATING = auto()  # for the announcements of the agents that bring their own slices
    STARTING = auto()  # for them to be ready
    SEARCHING = auto()
    STOPPING = auto()  # for their last reports
    JUDGING = auto()  # for their check of the result
    OVER = auto()


_ANSWERS = {Phase.STARTING: messages.Ready, Phase.STOPPING: Report, Phase.JUDGING: messages.Judged}


class RunMachine:
    def __init__(
        self,
        collector: Collector,
        plan: Plan,
        control_counts: NetworkCounts,
        roster: Roster | None = None,
    ) -> None:
        self.collector, self.plan = collector, plan
        self.phase = Phase.WAITING
        origin = cache(lambda: fingerprint(collector.instance) if collector.instance else "")
        self.roster = roster or Roster(collector.slices, origin, plan.workers)
        self._membership = Membership(collector, plan, self.roster)
        self.sent_home, self._actions = self._membership.sent_home, self._membership.actions
        self._epoch = Epoch(0, [], collector)
        # By rank. It need not ask for those of slices that it has itself.
        own = () if roster else collector.slices or ()
        self._announcements = {slice.rank: slice.announcement() for slice in own}
        self._awaited: set[int] = set()  # the members whose answer the phase waits for
        self._costs: list[float] = []
        self._control_counts = control_counts
        self._noticed: set[str] = set()
        self._now = self._since = collector.stopwatch.now  # of the phase, or of its last answer
        self._phases = {
            Phase.WAITING: self._wait,
            Phase.SEATING: self._await_announcements,
            Phase.STARTING: self._await_readiness,
            Phase.SEARCHING: self._search,
            Phase.STOPPING: self._await_last_reports,
            Phase.JUDGING: self._await_judgements,
        }

    def step(self, event: object, now: float) -> list[Action]:
        membership = self._membership
        self._now = self.collector.stopwatch.now = now
        if isinstance(event, events.Received):
            self._receive(event.token, event.message)
        elif isinstance(event, events.Reported):
            self._read_report(event)
        elif isinstance(event, events.Lost):
            membership.admission.applicants.pop(event.token, None)
            if member := self.roster.members.get(event.token):
                membership.lose(member, event.cause, now)
        elif isinstance(event, events.Exited):
            membership.mourn(event, now)
        elif isinstance(event, events.Leave):
            self.phase = Phase.OVER
            membership.leave(Bye(event.status, event.reason))
        elif isinstance(event, events.Notice):
            self._notice(event.text)
        elif isinstance(event, events.Fail):
            self.collector.ending.fail(event.error)
        elif isinstance(event, events.Interrupt):
            self.collector.ending.stop("interrupt")
        membership.admit()
        self._advance()
        actions = self._actions[:]
        self._actions.clear()
        return actions

    def show(self) -> None:
        """Bring up to date what the collector has only for those who watch."""
        collector, roster = self.collector, self.roster
        collector.missing = "" if roster.full else roster.missing()
        collector.connected, collector.expected = roster.connected(), roster.agents or 0
        for member in roster.members.values():
            self._membership.show_whereabouts(member)
        collector.processes = self._membership.health(self._now)
        collector.network = self._membership.network_counts(vars(self._control_counts))

    # Events

    def _read_report(self, reported: events.Reported) -> None:
        try:
            report = TO_BROKER.decode(reported.data)
        except Malformed:
            self._control_counts.dropped_messages += 1
        else:
            self._receive(reported.token, report)

    def _receive(self, token: int, message: Any) -> None:
        member = self.roster.members.get(token)
        if member is None:
            if isinstance(message, Hello):
                self._membership.greet(token, message, self._now)
        elif self.phase == Phase.OVER:
            return
        elif isinstance(message, messages.Present):
            self._membership.admission.answer(token, message.number)
        elif isinstance(message, messages.Announce):
            self._announcements.update(message.announcements)
        elif isinstance(message, messages.Failed):
            agent, error, traceback = message
            text = error if agent else f"{self.roster.describe(member)}: {error}"
            blamed = [agent] if agent else self.roster.names_of(member)
            self.collector.ending.fail(text, blamed, traceback)
        elif isinstance(message, Report):
            member.network, member.stalled = message.network, message.stalled
            member.reported_at = self._now
            self._epoch.hosts.count_wire(member, message, self.roster.names)
        if member and getattr(message, "epoch", None) == self._epoch.number:
            self._hear_answer(member, message)

    def _hear_answer(self, member: Member, message: Any) -> None:
        if isinstance(message, Report):
            if self.phase not in (Phase.SEARCHING, Phase.STOPPING):  # it was not waited for
                return
            self._epoch.take(member, message, self._now)
            if message.occasion != LAST:
                self._check_links(member)
                return
        elif isinstance(message, messages.Judged):
            self._costs += message.costs
        if isinstance(message, _ANSWERS.get(self.phase, ())):
            self._awaited.discard(member.token)
            self._since = self._now

    def _check_links(self, member: Member) -> None:
        dead_link = self._epoch.dead_link(member, self._now)
        if dead_link is None or self.phase != Phase.SEARCHING:
            return
        roster, (other, seconds) = self.roster, dead_link
        if self.collector.settings.recover:
            culprit = self._epoch.likelier_at_fault(member, other)
            self._membership.lose(culprit, UNREACHABLE, self._now)
        else:
            text = f"{roster.describe(member)} has had no answer from {roster.describe(other)}"
            names = roster.names_of(member) + roster.names_of(other)
            self.collector.ending.fail(f"{text} for {seconds:.1f} s", names)

    def _notice(self, text: str) -> None:
        """Whoever is refused tries again and again, so each line is said once."""
        if text not in self._noticed and len(self._noticed) < MAX_NOTICES:
            self._noticed.add(text)
            self.collector.notices.append(text)

    # Phases. Each method gives the next phase, or None to stay.

    def _advance(self) -> None:
        while self.phase != Phase.OVER:
            if self.phase not in (Phase.IDLE, Phase.STOPPING, Phase.JUDGING):
                self.collector.ending.check_time(self.collector.settings, self.collector.stopwatch)
            phase = self._phases[self.phase]()
            if phase is None:
                return
            self.phase, self._since = phase, self._now
        self._membership.over = True

    def _wait(self) -> Phase | None:
        collector, roster = self.collector, self.roster
        recoveries, launching = self._membership.recoveries, self._membership.launched > 0
        collector.phase = "recovering" if recoveries.pending else "waiting"
        if roster.established:
            roster.rehome(recoveries.grace_is_over(self._now, self._since, launching))
        if not roster.full and self._now > self._since + self.plan.wait_seconds:
            waited = f"gave up after {self.plan.wait_seconds:g} s"
            collector.ending.fail(f"{waited} waiting for {roster.missing()}", roster.orphans)
        if collector.ending:
            return self._conclude()
        return self._seat() if roster.full else None

    def _seat(self) -> Phase:
        roster = self.roster
        if self.collector.phase == "waiting":
            self.collector.phase = "starting"
        directory = self._discover()
        if not roster.established:
            roster.seat(directory.agent_graph if directory else None)
        self._begin_epoch()
        if not directory:
            for member in roster.members.values():
                if seats := roster.seats(member):
                    self._actions.append(Tell(member.token, seats))
        return Phase.SEATING

    def _discover(self) -> Directory | None:
        """As soon as all agents have been announced."""
        collector, announcements = self.collector, self._announcements
        if not collector.directory and len(announcements) >= (self.roster.agents or 0):
            collector.discover([announcements[rank] for rank in sorted(announcements)])
        return collector.directory

    def _begin_epoch(self) -> None:
        members = [
            member for member in self.roster.members.values() if member.ranks or member.seated
        ]
        self._epoch = Epoch(self._epoch.number + 1, members, self.collector)
        self._check_addresses()

    def _check_addresses(self) -> None:
        def on_loopback(member: Member) -> bool:
            return addresses.is_loopback(addresses.parse(member.hello.endpoint)[0])

        members = self.roster.working
        local = next(filter(on_loopback, members), None)
        if local and any(m.hello.host != local.hello.host and not on_loopback(m) for m in members):
            self.collector.ending.fail(
                f"{self.roster.describe(local)} listens on loopback, where other hosts cannot "
                "reach it: give it --advertise HOST",
                self.roster.names_of(local),
            )

    def _interruption(self) -> Phase | None:
        """What ends an epoch that has not begun to search."""
        if self.collector.ending:
            return self._conclude()
        return None if self._epoch.intact(self.roster.members) else Phase.WAITING

    def _await_announcements(self) -> Phase | None:
        if (phase := self._interruption()) or not self._discover():
            return phase
        self._ask(self._epoch.starts(self._epoch.members.values(), self.roster, go=False))
        return Phase.STARTING

    def _await_readiness(self) -> Phase | None:
        if (phase := self._interruption()) or self._awaited:
            return phase
        self._begin_search()
        self._actions += self._to_all(Go(self._epoch.number))
        return Phase.SEARCHING

    def _begin_search(self) -> None:
        self.roster.established = True
        self.collector.begin_epoch()
        self._epoch.begin_search()
        self._membership.recoveries.resume()

    def _to_all(self, message: Any) -> list[Tell]:
        present = (m for m in self._epoch.members.values() if m.token in self.roster.members)
        return [Tell(member.token, message) for member in present]

    def _search(self) -> Phase | None:
        collector, epoch = self.collector, self._epoch
        collector.ending.check_messages(collector.settings, collector.traffic)
        probes = epoch.probes(self._now)
        if epoch.quiescent:
            collector.quiescent()
        if collector.ending or collector.finished or epoch.quiescent:
            collector.stopwatch.end_search()
        elif epoch.intact(self.roster.members):
            self._actions += probes
            return None
        self._ask(self._to_all(Stop(epoch.number)))
        return Phase.STOPPING

    def _await_last_reports(self) -> Phase | None:
        collector, epoch = self.collector, self._epoch
        if not (collector.finished or epoch.quiescent):
            collector.ending.check_time(collector.settings, collector.stopwatch)
        if not self._awaited.isdisjoint(self.roster.members) and not self._out_of_patience():
            return None
        ended = collector.finished or epoch.quiescent
        if (ended or collector.ending) and next_stage(collector):
            for member in self.roster.members.values():
                member.briefed = False
            return self._search_again()
        judgements = epoch.judgements()
        unfinished = judgements or not ended
        if unfinished and not epoch.intact(self.roster.members) and not collector.ending:
            return self._search_again()
        if not judgements or not epoch.intact(self.roster.members):
            return self._conclude()
        self._costs = []
        self._ask(judgements)
        return Phase.JUDGING

    def _await_judgements(self) -> Phase | None:
        if not self._epoch.intact(self.roster.members):
            return self._conclude() if self.collector.ending else self._search_again()
        if not self._awaited:
            return self._conclude(Evaluation.of(self._costs))
        return self._conclude() if self._out_of_patience() else None

    def _search_again(self) -> Phase:
        self.collector.stopwatch.start_search()
        return Phase.WAITING

    def _conclude(self, audit: Evaluation | None = None) -> Phase:
        self.show()
        self._actions.append(Conclude(conclude(self.collector, audit)))
        return Phase.OVER

    def _ask(self, tells: Iterable[Tell]) -> None:
        questions = list(tells)
        self._awaited = {tell.token for tell in questions}
        self._actions += questions

    def _out_of_patience(self) -> bool:
        """A run that is cut short does not wait long for the busy."""
        ending = self.collector.ending
        seconds = min(1, self.collector.settings.deadline * LAST_WORDS_SHARE)
        return bool(ending) and self._now > self._since + seconds * (1 if ending.error else 5)
