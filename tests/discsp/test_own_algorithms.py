"""A user's algorithm may call its attributes what it likes, and is shown its own mistakes."""

import subprocess
import sys

import numpy as np
import pytest

import discsp
from agents import algorithms
from broker.collector import ending
from tests.judges import figures
from tests.running import endless
from tests.solving import problem_of


def apart():
    return problem_of({"a": [0, 1], "b": [0, 1]}, discsp.Different(["a", "b"]))


class Greedy(discsp.LocalSearch):
    def meddle(self):
        pass

    def search(self):
        x, random, send_value = self.variable, self.random, self.send_value
        while True:
            self.meddle()
            yield send_value()
            if random.random() < 0.5:
                x.index = np.argmin(x.costs())


class Tell(discsp.Asynchronous):
    def meddle(self):
        pass

    def receive(self, type, sender, payload):
        self.value = np.int64(1) - payload

    def decide(self):
        if self.id == 0:
            self.send("mine", [n for n in self.neighbours if n > self.id], np.int64(0))
        self.meddle()


def names_in_use():
    """Every name of an attribute or method in the classes that run an algorithm."""
    classes = [algorithms.base.Solver, *algorithms.base.Solver.__subclasses__()]
    classes += [algorithms.local.landscape.Landscape, discsp.LocalSearch, discsp.Asynchronous]
    names = {name for cls in classes for name in dir(cls) if "__" not in name}
    return names | {"done", "context", "params", "meter", "view", "variables", "objection"}


@pytest.mark.parametrize(("base", "problem"), [(Greedy, endless()), (Tell, apart())])
@pytest.mark.parametrize("junk", [True, None])
def test_no_attribute_changes_the_result(base, problem, junk):
    class Meddling(base):
        def meddle(self):
            for name in names_in_use():
                setattr(self, name, junk)

    plain, meddled = (
        discsp.solve(problem, a, runtime="sim", max_cycles=9) for a in (base, Meddling)
    )
    assert plain.status in ("solved", "stopped") and figures(meddled) == figures(plain)


@pytest.mark.parametrize("name", ["score", "report", "advance", "hear", "moved", "declared"])
def test_nor_does_a_method(name):
    own = type("Own", (Greedy,), {name: lambda self: 0, "values": property(lambda self: 0)})
    plain, mine = (discsp.solve(endless(), a, runtime="sim", max_cycles=9) for a in (Greedy, own))
    assert figures(mine) == figures(plain)


@pytest.mark.parametrize("clash", [{"synchronous": False}, {"hard_only": len}, {"name": None}])
def test_a_clash_with_a_declaration_is_named(clash):
    with pytest.raises(discsp.InputError, match=f"Own.{next(iter(clash))} has a meaning"):
        discsp.solve(apart(), type("Own", (Greedy,), clash), runtime="sim")


@pytest.mark.parametrize(
    ("slip", "said", "runtime"),
    [
        ("self.variable.costs()", "not known before the first", "sim"),
        ("self.variable.violated()", "not known before the first", "sim"),
        ("self.variable.value = 7", "7 is not in the domain", "sim"),
        ("self.variable.index = 7", "IndexError", "sim"),
        ("yield self.send_value", "must yield send_value()", "sim"),
        ("yield self.exchange('a', object())", "cannot carry object", "sim"),
        ("self.random.choice([])", "IndexError", "sim"),
        ("numpy.max([])", "ValueError", "processes"),
    ],
)
def test_an_error_shows_the_users_line_and_a_traceback(tmp_path, caplog, slip, said, runtime):
    (path := tmp_path / "mine.py").write_text(f"""import discsp, numpy
class Mine(discsp.LocalSearch):
    def search(self):
        {slip}
        yield self.send_value()
""")
    result = discsp.solve(apart(), path, runtime=runtime)
    assert said in result.error and result.error.endswith("(mine.py, line 4)")
    assert result.traceback.startswith("Traceback") and slip in result.traceback
    assert slip in caplog.text


@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_a_search_inside_one_agent_ends_at_the_message_limit(runtime, monkeypatch):
    monkeypatch.setattr(ending, "LEAST_INTERNAL_LIMIT", 2000)
    pigeons = discsp.generate("coloring", nodes=13, colors=12, density=1, agents=1)
    result = discsp.solve(pigeons, runtime=runtime, max_messages=10)
    assert (result.stopped_by, result.metrics["messages"]) == ("max-messages", 0)


def script(tmp_path, text):
    (tmp_path / "study.py").write_text("import os, signal, discsp\n" + text)
    return subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)


def test_sigterm_ends_a_script_once_its_run_is_cleaned_up(tmp_path):
    done = script(
        tmp_path,
        """
class Killing(discsp.LocalSearch):
    def search(self):
        os.kill(os.getpid(), signal.SIGTERM)
        print("the run goes on", flush=True)
        while True:
            yield self.send_value()

problem = discsp.generate("coloring", nodes=4, density=1)
discsp.solve(problem, Killing, runtime="sim", max_cycles=10**9)
print("so does the script")
""",
    )
    assert done.returncode == -15 and set(done.stdout.splitlines()) == {"the run goes on"}


@pytest.mark.parametrize("own", ["agents.py", "broker.py", "deploy.py"])
def test_a_module_that_hides_one_of_ours_is_named(tmp_path, own):
    (tmp_path / own).write_text("")
    last_line = script(tmp_path, "discsp.solve(discsp.Problem())").stderr.splitlines()[-1]
    assert f"{tmp_path / own} hides discsp's own" in last_line


@pytest.mark.parametrize("kind", [tuple, list, set])
def test_after_a_turn_the_notes_are_all_there_and_in_order(kind):
    class Turns(discsp.LocalSearch):
        def search(self):
            yield self.send_value()
            for cycle in range(100):
                sign = 1 if cycle % 3 else -1
                higher = [n for n in self.neighbours if sign * n < sign * self.id]
                before = yield self.wait_for(kind(higher), sign * self.id)
                assert before == {n: (n, cycle) for n in higher}
                before.clear()  # they are its own to change
                notes = yield self.send_value((self.id, cycle))
                assert [*notes.items()] == [(n, (n, cycle)) for n in self.neighbours]

    result = discsp.solve(endless(5), Turns, runtime="sim", max_cycles=10, jitter=0.01)
    assert (result.error, result.stopped_by) == (None, "max-cycles")
