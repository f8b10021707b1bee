from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

import discsp
from tests.running import FOR_EVER, endless, until


def test_metrics_and_that_it_is_read_only(start, saved):
    problem, name = endless(), 'a "b" \\ c'
    problem.add_variable(name, [0, 1])
    problem.add_constraint(discsp.Different([name, "x1"]))
    launcher = start(
        "solve", saved(problem), *FOR_EVER, "--delay", "20ms", "--dashboard-bind", "127.0.0.1:0"
    )
    port = int(launcher.says(r"dashboard: http://127.0.0.1:(\d+)")[1])

    def fetch(path, method="GET", **headers):
        connection = HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request(method, path, headers=headers)
        with connection.getresponse() as answer:
            return answer.status, answer.read().decode()

    def samples():
        families = text_string_to_metric_families(fetch("/metrics")[1])
        found = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
        return ("discsp_best_cost",) in found and found

    seen = until(samples)
    by_agent = {key[1]: n for key, n in seen.items() if key[0] == "discsp_agent_messages_total"}
    assert name in by_agent and sum(by_agent.values()) == seen["discsp_messages_total",] > 0
    assert seen["discsp_agents_connected",] == 6 and seen["discsp_nccc_total",] > 0
    until(lambda: "Constraint graph" in fetch("/")[1])
    assert [fetch("/", "POST")[0], fetch("/../x")[0], fetch("/", Host="example.org")[0]] == [
        501,
        404,
        403,
    ]
