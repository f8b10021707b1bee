"""What follows a search that has ended: another stage, or else the result and how good it is."""

from dataclasses import replace

from agents.model.problem import Evaluation
from broker.collector.accounts import account
from broker.collector.allocation import allocate, complete
from broker.collector.collector import Collector
from broker.collector.ending import Ending
from broker.collector.states import State
from broker.result import Result


def final_state(collector: Collector) -> State:
    if collector.synchronous or collector.ending or collector.began_solved:
        return collector.best_state()
    return collector.state  # the agents have fallen silent on it


def next_stage(collector: Collector) -> bool:
    """Once a search has ended or met a limit: whether another is to follow. It is then set up."""
    ending, stages, settings = collector.ending, collector.stages, collector.settings
    if not stages.ahead or ending.error or ending.interrupted:
        return False
    users_limit = stages.given.max_messages
    spent = ending.stopped_by == "max-messages" and settings.max_messages != users_limit
    if (spent and collector.unsatisfiable) or not (ending or collector.synchronous):
        # It has its answer, so the stage's own limit is of no account.
        ending.stopped_by = None
        collector.settings = replace(settings, max_messages=users_limit)
        return False
    if len(stages.ahead) == 1 or (ending and not spent):
        return False
    state = collector.best_state()
    score = collector.states.evaluate(state) or collector.reported_score(state)
    if collector.synchronous and score and not score.violations:
        return False
    collector.begin_stage(state, score)
    return True


def conclude(collector: Collector, audit: Evaluation | None = None) -> Result:
    """`audit` is the agents' own check of the final state, for a broker that has no constraints."""
    ending = collector.ending
    collector.stopwatch.end_search()
    collector.end_trace()
    collector.stages.end(collector.cycles_run, collector.traffic.messages)
    ending.check_messages(collector.settings, collector.traffic)
    result = Result("stopped")
    if collector.stopwatch.searched:
        _judge(collector, result, audit)
    if ending.error:
        report_failure(ending, result)
    elif result.status == "stopped":
        result.stopped_by = ending.stopped_by or "max-cycles"
    result.optimal = result.status == "solved"
    result.bound = _bound(collector, result)
    account(collector, result)
    if replay := collector.replay:
        if not collector.synchronous:
            replay.sample(collector.stopwatch.search_seconds, collector.state)
        result.states = list(replay.states())
    collector.phase, collector.result = "finished", result
    return result.renamed(collector.given_names)


def report_failure(ending: Ending, result: Result) -> None:
    result.status, result.error, result.lost = "failed", ending.error, ending.lost
    if ending.traceback:
        result.traceback = ending.traceback
        import logging  # here, since every run waits for this module to load

        logging.getLogger("discsp").error("%s", ending.traceback.rstrip())


def _judge(collector: Collector, result: Result, audit: Evaluation | None) -> None:
    states, cut_short = collector.states, bool(collector.ending)
    unsatisfiable = collector.unsatisfiable and not cut_short
    state = {} if unsatisfiable else final_state(collector)
    score = states.evaluate(state) or audit or collector.reported_score(state)
    if collector.traits.field:
        _allocate(collector, result, state, fill_up=not unsatisfiable)
    elif (assignment := states.assignment(state)) is not None:
        result.assignment = assignment
        result.violations, result.cost = score or (None, None)

    if unsatisfiable:
        result.status, result.violations, result.cost = "unsatisfiable", None, None
    elif collector.synchronous or not cut_short:
        proved = collector.directory and collector.directory.exact
        optimal = proved or not collector.traits.soft or collector.best_cycles.perfect()
        if score and score.violations == 0 and optimal:
            result.status = "solved"
        elif collector.directory and collector.directory.event_driven:
            collector.ending.stop("withdrawal")
        elif not collector.synchronous:
            text = "the agents fell silent with constraints broken: the algorithm is wrong"
            collector.ending.fail(text)


def _bound(collector: Collector, result: Result) -> float | None:
    directory = collector.directory
    if not (directory and directory.exact) or directory.field or collector.unsatisfiable:
        return None
    if result.optimal:
        return result.cost
    bound = collector.best_cycles.bound()
    if bound is None or result.cost is None or result.violations:
        return bound
    return min(bound, result.cost, key=lambda cost: directory.sign * cost)  # against rounding


def _allocate(collector: Collector, result: Result, state: State, fill_up: bool) -> None:
    names, sights = collector.names, collector.states.sights
    teams = allocate(sights, collector.states.held(state))
    added = complete(sights, teams) if fill_up else {}
    teams |= added
    result.assignment = {name: teams[name] for name in names if name in teams}
    result.untracked = [name for name in names if name not in teams]
    result.untrackable = [name for name in names if name not in sights]
    result.completed = [name for name in names if name in added]
    result.violations, result.cost = len(sights) - len(teams), 0
