import json
from dataclasses import replace
from random import Random

import pytest

import discsp
from discsp.reports.run import write_report
from discsp.summary import headline
from tests.running import endless


@pytest.fixture(scope="module")
def field():
    field = discsp.Field(sensors_per_target=2)
    for name, x in {"a": 0, "b": 0, "c": 0, "d": 0, "far": 9}.items():
        field.add_sensor(name, x, 0, 1)
    for pair in "ab", "cd", "bc", ("a", "far"):
        field.add_link(*pair)
    field.add_target("t", 0, 0)
    field.add_target("u", 0, 0)
    return field


@pytest.mark.parametrize(
    ("assignment", "untracked", "said"),
    [
        ({"t": ["a", "b"], "u": ["c", "d"]}, [], None),
        ({"t": ["a", "b"], "u": ["b", "c"]}, [], "b is booked 2 times"),
        ({"t": ["a", "c"], "u": ["b", "d"]}, [], "not linked"),
        ({"t": ["a", "far"], "u": ["c", "d"]}, [], "far cannot see t"),
        ({"t": ["a"], "u": ["c", "d"]}, [], "1 sensors, not 2"),
        ({"t": ["a", "z"], "u": ["c", "d"]}, [], "not a list of the field's sensors"),
        ({"t": ["a", "b"]}, [], "`untracked` is not"),
        ({"t": ["a", "b"]}, ["u"], "claims 0 violations, but has 1"),
    ],
)
def test_fields(field, assignment, untracked, said):
    faults = discsp.check(field, discsp.Result("solved", assignment, 0, 0, untracked=untracked))
    assert said in faults[0] if said else faults == []


def test_problems():
    result = discsp.solve(endless(), runtime="sim", max_cycles=5)
    assert discsp.check(endless(), result) == []
    for change, said in [
        ({"cost": result.cost - 1}, "claims the cost"),
        ({"assignment": result.assignment | {"x1": "0"}}, "not in the domain"),
        ({"assignment": {"x1": 0}}, "has no value"),
        ({"assignment": result.assignment | {"x9": 0}}, "not a variable"),
    ]:
        assert said in discsp.check(endless(), replace(result, **change))[0]


def test_a_damaged_result_is_read_or_refused(field, tmp_path):
    text = json.dumps(discsp.solve(field, runtime="sim").document())
    random, refused = Random(0), 0
    for _ in range(300):
        node = document = json.loads(text)
        while True:
            key = random.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (node[key] and isinstance(node[key], dict | list)) or random.random() < 0.3:
                break
            node = node[key]
        node[key] = random.choice([None, "x", -1, 1.5, [], {}, [[]], {"a": []}, True])
        (tmp_path / "damaged.json").write_text(json.dumps(document))
        try:
            result = discsp.load_result(tmp_path / "damaged.json")
        except discsp.InputError:
            refused += 1
            continue
        assert headline(result)
        write_report(result, None if discsp.check(field, result) else field, tmp_path)
    assert 100 < refused < 300
