import json
import math
import subprocess
import sys
from dataclasses import replace
from itertools import combinations, pairwise, product

import pytest
from click.testing import CliRunner

import discsp
from agents.algorithms.exact import bucket
from agents.model.slices import split
from agents.runtime.settings import Settings
from broker.collector.collector import Collector
from discsp.cli import cli
from discsp.summary import summary
from tests.judges import constraints_of, optimum, score, solutions
from tests.soak import EXACT_VARIANTS, judge_exact, optimised_case
from tests.solving import simulate


def with_costs(variables, values, density, **options):
    sizes = {"variables": variables, "values": values, "density": density}
    return discsp.generate("random", max_cost=99, **sizes, **options)


def variables(count, values, objective="min"):
    problem = discsp.Problem(objective)
    for i in range(count):
        problem.add_variable(f"x{i}", range(values))
    return problem


def test_they_agree_with_brute_force():
    verdicts = {judge_exact(v, seed) for seed, v in product(range(200), EXACT_VARIANTS)}
    assert verdicts == {"solved", "unsatisfiable"}


def test_they_agree_when_no_constraint_is_tabulated_and_work_is_paused(monkeypatch):
    monkeypatch.setattr(bucket, "TABULATED_CELLS", 3)
    monkeypatch.setattr(bucket, "CELLS_BETWEEN_PAUSES", 2)
    for seed, variant in product(range(60), EXACT_VARIANTS):
        judge_exact(variant, seed)


@pytest.mark.parametrize("objective", ["min", "max"])
def test_a_formula_whose_least_cost_is_unknown_prunes_nothing(monkeypatch, objective):
    monkeypatch.setattr(bucket, "TABULATED_CELLS", 100)
    problem = variables(4, 9, objective)
    text = "-500 * (x0 == 8 and x1 == 7 and x2 == 6 and x3 == 5) + 500 * (x0 + x1 + x2 + x3 == 0)"
    problem.add_constraint(discsp.Expression(list(problem.domains), text, hard=False))
    problem.add_constraint(discsp.Cost(["x0"], lambda value: value))
    result = simulate(problem, "tree-bnb")
    assert (result.optimal, result.cost) == (True, -492 if objective == "min" else 500)


@pytest.mark.parametrize("seed", range(4))
def test_a_deep_search_finds_what_dpop_finds(seed):
    problem = with_costs(22, 3, 0.2, seed=seed, objective=["min", "max"][seed % 2])
    searched = simulate(problem, "tree-bnb", {"max_cells": 27})
    assert searched.metrics["by_type"]["ask"]["messages"] > 50
    assert (searched.optimal, searched.cost) == (True, simulate(problem, "dpop").cost)


def test_dpop_sends_one_message_each_way_on_each_edge_and_counts_the_cells_read():
    problem = variables(3, 2)
    for pair in pairwise(problem.domains):
        problem.add_constraint(discsp.Cost(pair, [[1, 2], [3, 0]]))
    metrics = simulate(problem, "dpop").metrics
    assert {type: n["messages"] for type, n in metrics["by_type"].items()} == {
        "util": 2,
        "value": 2,
    }
    # Each leaf tabulates 4 cells, reads those, and later a row. The root reads two rows twice.
    assert (metrics["checks"], metrics["nccc"]) == (2 * (4 + 4 + 2) + 8, 8 + 8 + 2)


def test_a_large_table_travels_in_pieces_under_every_runtime():
    problem = variables(7, 9)
    for i, pair in enumerate(combinations(problem.domains, 2)):
        problem.add_constraint(discsp.Cost(pair, lambda a, b, i=i: (a * i + b * 7) % 11 / 10))
    simulated, real = simulate(problem, "dpop"), discsp.solve(problem, "dpop", workers=2)
    assert simulated.metrics["by_type"]["util"]["messages"] == 5 + 5  # 9^6 cells of 8 bytes
    assert real.optimal and real.assignment == simulated.assignment
    assert real.metrics["by_type"] == simulated.metrics["by_type"]


def test_variables_with_one_value_do_not_widen_a_table():
    problem = variables(80, 1)
    problem.add_variable("y", range(3))
    problem.add_constraint(discsp.Cost(list(problem.domains), {(0,) * 80 + (1,): -4}))
    assert simulate(problem, "dpop").cost == simulate(problem, "tree-bnb").cost == -4


def test_dpop_refuses_what_will_not_fit_before_any_process_starts(monkeypatch):
    monkeypatch.setattr("discsp.api.runtime_of", None)
    clique = with_costs(12, 10, 1)
    with pytest.raises(discsp.InputError, match=r"100,000,000,000 cells.*tree-bnb"):
        discsp.solve(clique, "dpop")
    private = Collector(Settings("dpop"), None, 0)
    with pytest.raises(discsp.InputError, match=r"100,000,000,000 cells.*tree-bnb"):
        private.discover([slice.announcement() for slice in split(clique)])


def test_the_limit_is_a_parameter_and_holds_for_all_tables_together():
    clique = with_costs(4, 3, 1)
    assert simulate(clique, "dpop", {"max_cells": 27}).optimal
    with pytest.raises(discsp.InputError, match="a table of 27 cells, and max_cells is 26"):
        simulate(clique, "dpop", {"max_cells": 26})
    chain = variables(12, 3)
    for pair in pairwise(chain.domains):
        chain.add_constraint(discsp.Different(pair))
    with pytest.raises(discsp.InputError, match="34 cells in all"):
        simulate(chain, "dpop", {"max_cells": 3})


@pytest.mark.parametrize("objective", ["min", "max"])
def test_cut_short_the_optimum_lies_between_the_bound_and_the_cost(objective):
    problem, sign = with_costs(16, 3, 0.5, objective=objective), 1 if objective == "min" else -1
    best, gaps = simulate(problem, "dpop").cost, []
    for limit in 150, 1500:
        result = simulate(problem, "tree-bnb", {"max_cells": 3}, max_messages=limit)
        assert (result.status, result.optimal) == ("stopped", False)
        assert sign * result.bound < sign * best <= sign * result.cost
        assert discsp.check(problem, result) == []
        assert f"the bound is {result.bound:,}" in summary(result)
        gaps.append(abs(result.cost - result.bound))
    assert gaps[1] < gaps[0]


@pytest.mark.parametrize("variant", EXACT_VARIANTS)
def test_the_agents_keep_an_optimal_start_with_no_help_from_the_broker(variant, monkeypatch):
    monkeypatch.setattr("broker.collector.verdict.final_state", lambda collector: collector.state)
    ties = 0
    for problem, best in map(optimised_case, range(40)):
        constraints = constraints_of(problem)
        costs = ((found, score(constraints, found)[1]) for found in solutions(problem))
        optima = [found for found, cost in costs if math.isclose(cost, best, abs_tol=1e-9)]
        if len(optima) > 1:
            ties += 1
            result = simulate(problem, *EXACT_VARIANTS[variant], start=optima[-1])
            assert result.optimal and result.assignment == optima[-1]
    assert ties > 5


def test_a_good_start_saves_search():
    problem = with_costs(22, 3, 0.2)
    cold = simulate(problem, "tree-bnb", {"max_cells": 9})
    warm = simulate(problem, "tree-bnb", {"max_cells": 9}, start=cold)
    assert warm.optimal and warm.metrics["messages"] < cold.metrics["messages"]


def test_no_attribute_of_a_users_class_gives_a_verdict():
    class Boastful(discsp.LocalSearch):
        exact = optimal = True
        bound = 0

        def search(self):
            while True:
                yield self.send_value()

    result = simulate(with_costs(6, 3, 1), Boastful, max_cycles=3)
    assert (result.status, result.optimal, result.bound) == ("stopped", False, None)


def test_the_claims_are_stored_shown_and_not_taken_on_trust(tmp_path):
    problem, file, out = with_costs(5, 3, 1), tmp_path / "p.json", tmp_path / "out"
    discsp.save(problem, file)
    solving = ["solve", str(file), "-a", "dpop", "--runtime", "sim", "--out", str(out)]
    assert "optimal     yes, proved" in CliRunner().invoke(cli, solving).stdout
    assert "does not redo a proof" in CliRunner().invoke(cli, ["check", str(file), str(out)]).stdout
    result = discsp.load_result(out)
    assert (result.optimal, result.bound) == (True, optimum(problem))
    assert "bound" in discsp.check(problem, replace(result, bound=result.cost + 1))[0]
    assert "optimal" in discsp.check(problem, replace(result, status="stopped"))[0]

    document = json.loads((out / "result.json").read_text())
    with pytest.raises(discsp.InputError, match="optimal"):
        discsp.Result.from_document(document | {"optimal": 1})
    del document["optimal"], document["bound"]
    assert discsp.Result.from_document(document).optimal
    assert not discsp.Result.from_document(document | {"status": "stopped"}).optimal


def test_numpy_is_loaded_only_to_run_them():
    code = "import sys, agents.process, broker.server; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
