"""Reading a start, in the forms in which users have one."""

import json
import warnings
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import discsp
from discsp.cli import cli
from tests.discsp.test_starts import first_state, solved_field, unconstrained
from tests.solving import simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*(the rest is used|stand-ins are written)")


def test_nothing_is_left_out_in_silence():
    problem, (field, teams) = unconstrained(a=range(9), b=range(9), c=range(9)), solved_field()
    for instance, start, expected in [
        (problem, {"a": 1}, []),
        (field, teams, []),
        (problem, {"a": 1, "B": 1}, ["'B' is not in this problem"]),
        (problem, {"a": "7", "b": 9, "c": 0}, ["'7' is not in the domain of 'a' (and 1 more)"]),
        (field, teams | {"t1": ["gone"]}, ["no sensor 'gone' sees 't1'"]),
    ]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            first_state(instance, start)
        assert [str(w.message) for w in caught] == [
            f"start: {text}; the rest is used" for text in expected
        ]


def numbered():
    problem = discsp.Problem()
    for name in 1, 2, 30:
        problem.add_variable(name, range(1000), agent=name % 2)
    return problem


@pytest.mark.parametrize(
    "start",
    [
        {1: 7, 2: 8, 30: 9},
        {"1": 7.0, "2": 8, "30": 9},
        dict(zip(np.array([1, 2, 30]), np.array([7, 8, 9]))),
        pd.Series([7, 8, 9], index=[1, 2, 30]),
        [(1, 7), (2, 8), (30, 9)],
        {"assignment": {"1": 7, "2": 8, "30": 9}, "cost": 0, "status": "FINISHED"},
    ],
)
def test_names_and_values_as_they_are_at_hand(start):
    assert repr(sorted(first_state(numbered(), start).items())) == "[(1, 7), (2, 8), (30, 9)]"


@pytest.mark.parametrize("dtype", ["float64", "Int64", "object"])
def test_a_gap_in_a_series_is_no_value(dtype):
    series = pd.Series([7, None, 9], index=[1, 2, 30], dtype=dtype)
    assert first_state(numbered(), series) == first_state(numbered(), {1: 7, 30: 9})


@pytest.mark.parametrize("form", [list, tuple, set, np.array, pd.Series, lambda s: map(str, s)])
def test_teams_as_they_are_at_hand(form):
    field = discsp.Field()
    for i in range(30):
        field.add_sensor(i, 0, 0, 1)
    for target in 5, 6, 7:
        field.add_target(target, 0, 0)
    teams = simulate(field, start={5: form([29, 3, 11]), 6: None, 7: np.nan}).assignment
    assert teams[5] == [3, 11, 29]


def test_a_result_in_each_of_its_forms(tmp_path, saved):
    problem = discsp.Problem()
    awkward = [None, True, 0.5, Decimal("0.1"), date(2020, 1, 2), (1, ("a", None)), "é"]
    names = [0, (1, "a"), 2.5, "format", "assignment", date(2021, 3, 4), "x"]
    for name, value in zip(names, awkward):
        problem.add_variable(name, [*range(2, 200), value])
    expected = dict(zip(names, awkward))
    result = simulate(problem, "dsa", start=expected)
    (plain := tmp_path / "plain.json").write_text(json.dumps(result.document()["assignment"]))
    out = tmp_path / "out"
    words = ["solve", saved(problem), "--runtime", "sim", "--start", plain, "--out", out]
    assert CliRunner().invoke(cli, list(map(str, words))).exit_code == 0
    assert discsp.load_result(out).run["start"] == str(plain)
    for start in result, result.document(), plain, out, str(out), out / "result.json":
        assert repr(first_state(problem, start)) == repr(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ('[{"a": 1}]', "a start is a result, or a JSON object"),
        ("variable,value\na,1\n", "not JSON; a start is a result"),
        ('{"a": 1,}', "line 1, column"),
        ('{"a": 1, "a": 2}', "'a' appears twice"),
        ('{"a": {"b": 1}}', "'a': a value must be"),
        ('{"a": {"date": "soon"}}', "'a': 'soon' cannot be read as date"),
        ('{"format": "discsp-problem/1", "variables": {}}', "its format is 'discsp-problem/1'"),
        ('{"format": "discsp-result/1", "status": "solved", "assignment": []}', "assignment: "),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, cause):
    (file := tmp_path / "start.json").write_text(text)
    with pytest.raises(discsp.InputError) as error:
        first_state(unconstrained(a=[1]), file)
    assert str(error.value).startswith(f"{file}: ") and cause in str(error.value)


def test_other_bad_starts(tmp_path):
    for instance, start, cause in [
        (numbered(), 5, "start must be a dict, not 5"),
        (numbered(), "", "start must be a file's name"),
        (numbered(), tmp_path, "result.json: cannot read it"),
        (numbered(), {None: 1}, "start: None: a name must be"),
        (numbered(), {1: 7, "1": 8}, "start: '1': it is given twice"),
        (solved_field()[0], {"t1": "s1"}, "start: 't1': a target's team must be a list"),
    ]:
        with pytest.raises(discsp.InputError, match=cause):
            first_state(instance, start)


# A problem's own start

PYDCOP = """
objective: min
domains:
  many: {values: [0 .. 999]}
  words: {values: [red, '5', blue]}
  parts: {values: [0.5, 1.5, 2.0]}
variables:
  a: {domain: many, initial_value: 0}
  b: {domain: many, initial_value: 123}
  c: {domain: words, initial_value: 5}
  d: {domain: parts, initial_value: 2}
  e: {domain: many, initial_value: %s}
"""


def test_pydcops_initial_values_are_a_start_that_a_given_one_overrides(tmp_path):
    (file := tmp_path / "p.yaml").write_text(PYDCOP % 9)
    initial = {"a": 0, "b": 123, "c": "5", "d": 2.0, "e": 9}
    for algorithm in "dba", "awcs":
        assert first_state(file, None, algorithm) == initial
        assert first_state(file, {"a": 4, "b": -1}, algorithm) == initial | {"a": 4}
    for name in "copy.json", "copy.yaml":
        discsp.save(discsp.load(file), tmp_path / name)
        assert first_state(tmp_path / name) == initial


@pytest.mark.parametrize("value", ["1000", "red", "[1]", "{a: 1}", ".nan"])
def test_an_initial_value_outside_its_domain_is_warned_of(tmp_path, value):
    (file := tmp_path / "p.yaml").write_text(PYDCOP % value)
    with pytest.warns(UserWarning, match="line 12.*initial_value"):
        assert list(discsp.load(file).start) == ["a", "b", "c", "d"]


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_a_problem_whose_own_start_is_out_of_date_is_saved_and_solved(tmp_path, suffix):
    problem = unconstrained(a=range(1000), b=range(1000), c=[0, (1, 2)])
    problem.start = {"a": np.int64(7), "b": -1, "c": [1, 2], "gone": 0}
    discsp.save(problem, file := tmp_path / f"p.{suffix}")
    assert discsp.load(file).start["a"] == 7 and len(discsp.load(file).start) == 2
    result = discsp.solve(problem, "dsa", workers=1)
    assert (result.assignment["a"], result.assignment["c"]) == (7, (1, 2))
