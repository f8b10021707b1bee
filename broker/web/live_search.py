"""What the live page shows of a search."""

from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from agents.model.problem import Evaluation
from broker.collector.accounts import account
from broker.collector.collector import Collector
from broker.result import Result, standing_text
from broker.web import network_panels, panels
from broker.web.charts import Axis, chart
from broker.web.ended_view import ended_view
from broker.web.layout import View, moment
from broker.web.metrics import Figures, gauges_of
from broker.web.run_view import draw, picture_of, run_view

MAX_SAMPLES = 400


class _Sample(NamedTuple):
    seconds: float
    counters: dict[str, int]
    current: Evaluation | None
    best: Evaluation | None


class LiveSearch:
    refresh_seconds = 1.0

    def __init__(self, collector: Collector) -> None:
        self._collector, self._picture = collector, picture_of(collector.instance)
        self._samples: list[_Sample] = []

    def sample(self) -> Figures:
        collector, samples, traffic = self._collector, self._samples, self._collector.traffic
        current, best, counters = collector.current(), collector.best(), collector.counters()
        seconds = collector.stopwatch.search_seconds  # it stands still for the last reports
        if collector.phase == "searching" and not (samples and samples[-1].seconds >= seconds):
            samples.append(_Sample(seconds, counters, self._as_drawn() or current, best))
            if len(samples) > MAX_SAMPLES:
                del samples[1:-1:2]
        return Figures(
            counters,
            gauges_of(collector, len(collector.recoveries), current, best),
            {type: counts["messages"] for type, counts in traffic.types().items()},
            {name: agent.messages_sent for name, agent in zip(collector.names, traffic.agents)},
        )

    def _as_drawn(self) -> Evaluation | None:
        """The agents' own sum of their state is some cycles older than the values they report."""
        collector = self._collector
        return collector.states.evaluate(collector.state) if collector.directory else None

    def view(self) -> View:
        collector = self._collector
        if result := collector.result:
            heading = f"{result.status}: {result.error}" if result.error else result.status
            view = ended_view(heading, result.spelt(), self._picture)
        else:
            view = self._under_way()
        view.notes = panels.presence(collector)
        return view

    def _under_way(self) -> View:
        collector, result = self._collector, Result("stopped", error=self._collector.ending.error)
        account(collector, result)
        heading = f"failed: {result.error}" if result.error else collector.phase
        view, best = run_view(heading, result, self._picture), collector.best()
        view.totals = {
            "cycle": collector.cycles_run or None,
            "best confirmed": best and self._standing(best),
        } | view.totals
        drawn = draw(self._picture, self._values(), collector.lost, result.links)
        when: dict[str, Any] = {"second": round(collector.stopwatch.search_seconds, 1)}
        if not self._picture and (current := collector.current()):
            when["current"] = self._standing(current)
        view.moment = moment(
            when, drawn, "Traffic is that of the run so far." * bool(self._picture)
        )
        view.charts = self._charts()
        searching = collector.phase == "searching" and collector.synchronous
        view.tables = network_panels.processes(collector.processes, searching) + view.tables
        return view

    def _standing(self, score: Evaluation) -> str:
        return standing_text(*score, self._collector.traits.field, self._collector.traits.soft)

    def _values(self) -> dict[str, Any]:
        collector = self._collector
        if not collector.directory:
            return {}
        states = collector.states
        return dict((states.held if collector.traits.field else states.values)(collector.state))

    def _charts(self) -> str:
        collector, samples, soft = self._collector, self._samples, self._collector.traits.soft
        if not samples:
            return ""
        losses = [record["at_seconds"] for record in collector.recoveries]
        axis = Axis("second", 0, samples[-1].seconds, losses)
        shown = attrgetter("cost" if soft else "violations")
        scores = {
            "best": [(s.seconds, shown(s.best)) for s in samples if s.best],
            "current": [(s.seconds, shown(s.current)) for s in samples if s.current],
        }
        title = "Cost" if soft else "Untracked targets" if collector.traits.field else "Violations"

        def rates(key: str) -> list[tuple[float, float]]:
            return [
                (b.seconds, (b.counters[key] - a.counters[key]) / (b.seconds - a.seconds))
                for a, b in pairwise(samples)
            ]

        charts = chart(title, axis, scores, from_zero=not soft)
        charts += chart(
            "Messages a second", axis, {x: rates(x) for x in ("messages", "broadcasts")}
        )
        charts += chart("Bytes a second", axis, {"in messages": rates("bytes")})
        if samples[-1].counters["wire_bytes"]:
            wire = {
                "peers": "peer_wire_bytes",
                "control": "control_wire_bytes",
                "resent": "resent_bytes",
            }
            charts += chart(
                "Wire bytes a second", axis, {name: rates(key) for name, key in wire.items()}
            )
        return charts
