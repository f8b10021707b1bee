import pytest

from agents.network.control import ControlLine, Tick
from agents.runtime.host import HostReport
from agents.runtime.messages import TO_BROKER, Hello, Report
from broker.run.control import BrokerControl, Disconnected, Frame, Knocked, Port
from broker.run.events import Lost, Reported

HERE, ELSEWHERE = "tcp://127.0.0.1:1", "tcp://10.99.0.2:1"


def test_the_control_thread_does_not_spend_time_on_reading_a_report():
    control, line = BrokerControl(7, 10, False, encrypted=False), ControlLine(0, 1)
    line.send(data := TO_BROKER.encode(Report(1, 0, HostReport(), {}, {}, {}, {}, {})))
    assert control.step(Frame(b"route", *line.take_outgoing()), 1) == [Reported(1, data)]


def exits_by(ending, endpoint, recover):
    """The states of its port with which a process is taken to have exited."""
    ports = set()
    for port in Port:
        control, line = BrokerControl(7, 10, recover, encrypted=False), ControlLine(0, 1)
        line.send(TO_BROKER.encode(Hello("host", 1, endpoint, [], 0, [])))
        control.step(Frame(b"route", *line.take_outgoing()), 1)
        for tick in range(31 if ending == "timeout" else 6):
            control.step(Tick(), 1 + tick / 10)
        [knock] = control.step(Disconnected(b"route", orderly=ending == "close"), 5)
        if control.step(Knocked(knock.disconnection, port), 5) == [Lost(1, "has exited")]:
            ports.add(port)
    return ports


@pytest.mark.parametrize(
    ("ending", "endpoint", "recover", "ports"),
    [
        ("close", ELSEWHERE, False, {Port.CLOSED, Port.SILENT}),
        ("reset", ELSEWHERE, True, {Port.CLOSED, Port.SILENT}),
        ("reset", ELSEWHERE, False, set()),
        ("reset", HERE, False, {Port.CLOSED}),
        ("timeout", ELSEWHERE, True, {Port.CLOSED}),
        ("timeout", ELSEWHERE, False, set()),
    ],
)
def test_when_a_broken_connection_means_an_exit(ending, endpoint, recover, ports):
    assert exits_by(ending, endpoint, recover) == ports
