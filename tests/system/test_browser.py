"""The pages, in a real browser. With DISCSP_SCREENSHOTS set to a folder, it keeps what it saw."""

import os
import shutil
import signal
from importlib.util import find_spec

import pytest

import discsp
from tests.running import FOR_EVER, descendants, run, until
from tests.system.conftest import need

pytestmark = pytest.mark.system

HOSTILE = '<img src=x onerror="document.title=1"></title>&'


@pytest.fixture(scope="module")
def browser():
    need(find_spec("selenium") and shutil.which("chromedriver"), "needs selenium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    for flag in (
        "headless=new",
        "no-sandbox",
        "window-size=1360,1100",
        "disable-background-networking",
    ):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def ask(browser, script):
    return browser.execute_script(f"return {script}")


def count(browser, selector):
    return ask(browser, f"document.querySelectorAll('{selector}').length")


def text(browser):
    return ask(browser, "document.body.innerText")


def keep(browser, name):
    assert ask(browser, "document.documentElement.scrollWidth <= innerWidth")
    assert [entry for entry in browser.get_log("browser") if "/view" not in entry["message"]] == []
    if folder := os.environ.get("DISCSP_SCREENSHOTS"):
        browser.save_screenshot(f"{folder}/{name}.png")


def watch(browser, start, *words):
    launcher = start("solve", *words, "--dashboard-bind", "127.0.0.1:0")
    browser.get(launcher.says(r"dashboard: (\S+)")[1])
    return launcher


def test_a_live_field_of_400_sensors(browser, start, saved):
    field = discsp.generate("sensors", sensors=400, targets=133, link_probability=0.6, seed=3)
    launcher = watch(
        browser, start, saved(field), "-a", "dba-vo", "--workers", 2, "--delay", "50ms"
    )
    until(
        lambda: (
            count(browser, "polyline.rate")
            and ask(browser, "document.querySelector('.rate').points.length") > 5
        )
    )
    assert count(browser, "svg circle") == 400 and count(browser, "svg .target") == 133
    assert count(browser, "svg .tie, svg .clash") == 3 * 133 and count(browser, "svg .conflict") > 0
    for words in "133 of 133 agents connected", "NCCCs", "Busiest agents", "Busiest links", "best":
        assert words in text(browser)
    keep(browser, "dashboard")
    os.kill(launcher.pid, signal.SIGINT)
    until(lambda: "The run is over" in text(browser))


def test_names_stay_text_and_a_lost_agent_is_shown(browser, start, saved, tmp_path):
    problem = discsp.generate("random", variables=12, values=3, degree=3, max_cost=9)
    problem.add_variable(HOSTILE, [HOSTILE])
    problem.add_constraint(discsp.Forbid([HOSTILE, "x1"], [[HOSTILE, v] for v in range(3)]))
    launcher = watch(
        browser, start, saved(problem), *FOR_EVER, "--delay", "20ms", "--out", tmp_path
    )
    until(lambda: count(browser, "svg .clash") == 1 and count(browser, "polyline"))
    assert count(browser, "img") == 0 and HOSTILE in ask(browser, "document.body.textContent")
    keep(browser, "graph")
    os.kill(descendants(launcher.pid)[-1], signal.SIGKILL)
    assert launcher.wait() == 1
    until(lambda: "Lost: " in text(browser))
    browser.get((tmp_path / "report.html").as_uri())
    assert (
        count(browser, "img") == 0 and count(browser, "svg .lost") == 1 and HOSTILE in text(browser)
    )
    keep(browser, "report")


def test_an_experiments_report(browser, tmp_path):
    (tmp_path / "e.toml").write_text(f"""
        algorithms = ["dba", {{ name = "dynapp", label = '$\\x{HOSTILE}$' }}]
        [[instances]]
        generate = "coloring"
        options = {{ nodes = [10, 20], degree = 3.5, planted = true }}
        count = 3
    """)
    assert run("experiment", tmp_path / "e.toml", "--out", tmp_path).returncode == 0
    browser.get((tmp_path / "report.html").as_uri())
    widths = ask(browser, "[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5 and all(widths) and HOSTILE in text(browser)
    keep(browser, "experiment")
