"""What an `--out` folder holds after one run has followed another."""

import csv
import resource
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

import discsp
from agents.errors import InputError
from discsp.cli.results import present
from discsp.reports import run
from tests import running


@pytest.fixture
def problem():
    return discsp.generate("coloring", nodes=4, degree=2)


@pytest.fixture
def good(problem, tmp_path):
    result = discsp.solve(problem, runtime="sim")
    present(result, problem, False, str(tmp_path))
    return result


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "ending",
    [
        {"status": "failed", "error": "an agent was lost"},
        {"status": "stopped", "stopped_by": "interrupt"},
        {"status": "stopped", "stopped_by": "timeout", "violations": None, "assignment": {}},
    ],
)
def test_an_unfinished_run_replaces_nothing(good, problem, tmp_path, capsys, ending):
    before, unfinished = contents(tmp_path), replace(good, **ending)
    for name in "unfinished-1", "unfinished-2":
        present(unfinished, problem, False, str(tmp_path))
        assert contents(tmp_path) == before
        assert contents(tmp_path / name).keys() == before.keys()
        assert discsp.load_result(tmp_path / name) == unfinished
        assert str(tmp_path / name) in capsys.readouterr().err
    present(unfinished, problem, False, str(tmp_path / "empty"))
    assert discsp.load_result(tmp_path / "empty") == unfinished


def test_a_finished_run_leaves_nothing_of_the_one_before(good, tmp_path, monkeypatch):
    def full_disk(*_):
        raise InputError("no space left")

    (tmp_path / "notes.csv").write_text("mine")
    second = replace(good, status="stopped", stopped_by="max-cycles")
    present(second, None, False, str(tmp_path))
    assert discsp.load_result(tmp_path) == second
    assert run.INSTANCE_FILE not in contents(tmp_path)
    monkeypatch.setattr(run, "write_csv", full_disk)
    with pytest.raises(InputError):
        present(good, None, False, str(tmp_path))
    assert discsp.load_result(tmp_path) == good
    assert contents(tmp_path).keys() == {"result.json", "notes.csv"}


def test_tables_and_pages_spell_any_value_and_name(tmp_path):
    problem = discsp.Problem()
    values = {1: None, (0, 1): ("<b>", 9), "d": Decimal("-0.50"), "t": timedelta(-1), "b": False}
    for name, value in values.items():
        problem.add_variable(name, [value])
    problem.add_constraint(discsp.Different([1, (0, 1)]))
    run.write_run(discsp.solve(problem, runtime="sim"), problem, tmp_path)
    with (tmp_path / "assignment.csv").open(newline="") as file:
        assert dict(csv.reader(file)) == {
            "variable": "value",
            "1": "None",
            "(0, 1)": "('<b>', 9)",
            "d": "-0.50",
            "t": "'-1 day, 0:00:00",
            "b": "False",
        }
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_a_file_that_finds_no_room_leaves_the_old_one_and_no_draft(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    (path := tmp_path / "field.json").write_text("old")
    done = running.run("generate", "sensors", "-o", path, preexec_fn=limit)
    assert done.returncode == 2 and "cannot write it" in done.stderr
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("kind", ["scan", "tracking"])
def test_what_a_tracking_run_wrote_is_not_taken_for_a_broken_problem(kind, tmp_path):
    (path := tmp_path / "kept").write_text(f'{{"format": "discsp-{kind}/1"}}\n' * 2)
    with pytest.raises(InputError, match="what a tracking run wrote"):
        discsp.load(path)
