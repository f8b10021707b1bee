"""The options that several commands share."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar

import click

from agents.runtime.settings import DEADLINE_SECONDS, RUNTIMES, WAIT_SECONDS

F = TypeVar("F", bound=Callable[..., Any])

DASHBOARD_HOST = "127.0.0.1"
DASHBOARD = f"{DASHBOARD_HOST}:8765"


def seconds(value: object) -> float:
    text = str(value)
    with suppress(ValueError):
        number = float(text[:-2]) / 1000 if text.endswith("ms") else float(text.removesuffix("s"))
        if 0 <= number < 1e9:
            return number
    raise click.BadParameter(f"{value!r} is not a time such as 2, 0.5 or 20ms")


def _pairs(ctx: click.Context, param: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    for text in given:
        if "=" not in text:
            raise click.BadParameter(f"{text!r} is not KEY=VALUE")
    return dict(text.split("=", 1) for text in given)


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


COUNT = click.IntRange(min=1)

colors = click.option("--colors", type=COUNT, metavar="K", help="For a DIMACS graph: the colours.")
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The code page of files that are not Unicode, as cp1251."
)
key = click.option("--key", metavar="FILE", help="Encrypt with this key, from `discsp keygen`.")

# A problem's files and how to read them: the arguments of `discsp.load`.
reading = together(colors, encoding_option)
files = together(click.argument("files", metavar="FILE...", nargs=-1, required=True), reading)
optional_files = together(click.argument("files", metavar="[FILE]...", nargs=-1), reading)

# One for each field of Settings, under the field's name. Tracking always recovers.
scan_settings = together(
    click.option("--algorithm", "-a", help="A name from `discsp algorithms`, or FILE.py[:CLASS]."),
    click.option(
        "--parameter",
        "-p",
        "parameters",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_pairs,
        help="A parameter of the algorithm.",
    ),
    click.option("--seed", type=int, default=0, show_default=True),
    click.option("--max-cycles", type=COUNT, metavar="N", help="Stop local search after N cycles."),
    click.option("--max-messages", type=COUNT, metavar="N", help="Stop after N messages."),
    click.option("--timeout", type=seconds, help="Stop the search after this long."),
    click.option("--delay", type=seconds, default=0, help="Delay every message: 0.02 or 20ms."),
    click.option("--jitter", type=seconds, default=0, help="Add a random delay of up to this."),
    click.option(
        "--loss", default="0", metavar="P", help="Lose this share of all copies: 0.1 or 10%."
    ),
    click.option("--bandwidth", metavar="RATE", help="Limit what each agent sends: 250kbit."),
    click.option(
        "--deadline",
        type=seconds,
        default=DEADLINE_SECONDS,
        show_default=True,
        help="Notice a lost agent within this long.",
    ),
)
recover = click.option("--recover", is_flag=True, help="Go on when an agent process is lost.")
settings = together(scan_settings, recover)
runtime = together(
    click.option("--runtime", type=click.Choice(RUNTIMES), default="processes", show_default=True),
    click.option("--workers", type=COUNT, metavar="N", help="Pack the agents into N processes."),
    key,
    click.option("--image", help="For --runtime docker: use this image, and build none."),
)
start = click.option(
    "--start", metavar="RESULT", help="Start from this result, or from a JSON object of values."
)


def _holds(command: Callable[..., Any]) -> Callable[..., Any]:
    """Takes --hold, so that the command itself need not know of it."""

    @wraps(command)
    def run(hold: bool, **given: Any) -> Any:
        if not hold:
            return command(**given)
        from discsp.watching import holding

        with holding():
            return command(**given | {"dashboard": True})

    return run


def _output(json_help: str, out_help: str) -> Callable[[F], F]:
    return together(
        click.option("--json", "as_json", is_flag=True, help=json_help),
        click.option("--out", "--output", "-o", "out", metavar="DIR", help=out_help),
        click.option("--trace", metavar="FILE", help="Write every message as a row of CSV."),
        click.option("--dashboard", is_flag=True, help="Serve a live page and /metrics."),
        click.option(
            "--dashboard-bind",
            metavar="[HOST:]PORT",
            help=f"Serve them here, not on {DASHBOARD}. Port 0 is any free one.",
        ),
        click.option("--hold", is_flag=True, help="Serve the page, and keep it up until Ctrl-C."),
        _holds,
    )


output = _output("Print the result as JSON.", "Keep result.json, CSV tables and report.html.")
scan_output = _output(
    "Print a line of JSON for each scan.", "Keep every scan here, and go on after those it has."
)

network = together(
    key,
    click.option("--insecure", is_flag=True, help="Listen beyond loopback without a key."),
    click.option(
        "--wait",
        type=seconds,
        default=WAIT_SECONDS,
        show_default=True,
        help="How long to wait for the others to come.",
    ),
)


def refuse(given: dict[str, Any], names: Iterable[str], why: str) -> None:
    """Take these options out of `given`, where none of them may have been used."""
    flags = {p.name: p.opts[0] for p in click.get_current_context().command.params}
    for name in names:
        if given.pop(name):
            raise click.UsageError(f"{flags[name]} {why}")


def dashboard_address(options: dict[str, Any]) -> str | None:
    """Take both dashboard options out of `options`."""
    wanted, address = options.pop("dashboard"), options.pop("dashboard_bind")
    if address and re.fullmatch(r":?[0-9]+", address):
        return f"{DASHBOARD_HOST}:{address.removeprefix(':')}"
    return address or (DASHBOARD if wanted else None)


def source(files: Sequence[str], colors: int | None, encoding: str | None) -> dict[str, Any]:
    """What a result's `run` says of where the problem came from."""
    file = list(files) if len(files) > 1 else next(iter(files), None)
    return {"file": file, "colors": colors} | ({"encoding": encoding} if encoding else {})
