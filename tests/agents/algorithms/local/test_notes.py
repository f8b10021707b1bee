"""A note for each neighbour."""

import pytest

import discsp
from tests.judges import figures
from tests.running import endless


class Addressing(discsp.LocalSearch):
    def search(self):
        each = {n: (self.id, n) for n in self.neighbours if (self.id + n) % 2}
        while True:
            self.variable.value = self.random.choice(self.variable.domain)
            for notes in (
                (yield self.send_value("rest", each=each)),
                (yield self.exchange("say", "rest", each=each)),
            ):
                assert list(notes.items()) == [
                    (n, (n, self.id) if n in each else "rest") for n in self.neighbours
                ]


class Stranger(discsp.LocalSearch):
    def search(self):
        yield self.send_value(each={99: "hello"})


@pytest.mark.parametrize("runtime", ["sim", "processes"])
def test_each_neighbour_gets_its_own_note(runtime):
    result = discsp.solve(endless(), Addressing, runtime=runtime, max_cycles=9)
    assert result.status == "stopped" and discsp.check(endless(), result) == []
    assert result.metrics["broadcasts"] == result.metrics["messages"]
    assert figures(result) == figures(
        discsp.solve(endless(), Addressing, runtime="sim", max_cycles=9)
    )


def test_a_note_for_a_stranger_is_an_error():
    assert "99, which is not a neighbour" in discsp.solve(endless(), Stranger, runtime="sim").error
