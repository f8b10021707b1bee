"""Users' files, in and out. A reader is imported when a file needs it."""

import functools
import re
from pathlib import Path

from agents.documents import Instance, from_document, to_document
from agents.errors import InputError, at, unknown
from agents.field import Field
from discsp.formats import limits
from discsp.formats.limits import MAX_FILE_BYTES
from discsp.formats.native import format_json, parse_json
from discsp.formats.reading import Reading
from discsp.formats.text import read_text, warn, write_text

FORMATS = ("json", "xcsp", "pydcop")
_SUFFIXES = {".xml": "xcsp", ".xcsp": "xcsp", ".yaml": "pydcop", ".yml": "pydcop"}

# The first that is found tells the format.
_SIGNS = {
    "empty": r"\A\s*\Z",
    "xml": r"\A\s*<",
    "json": r'\A\s*[{[]|\A\s*/[/*]|^[ \t]*\{?[ \t]*"format"[ \t]*:',
    "pydcop": r"""^[ \t]*["']?(objective|domains|variables|constraints)["']?[ \t]*:""",
    "dimacs": r"^[ \t]*(p[ \t]+[a-z]+|e[ \t]+\d+)[ \t]+\d+([ \t]+\d+)?[ \t]*$",
    "positions": r'(?<![\w.])\d+([.,]\d+)?"?[,;| \t]+"?-?\d',
}


def load(path: str | Path, *, colors: int | None = None, encoding: str | None = None) -> Instance:
    """Read a problem or a sensor field, telling the format from the content.

    `colors` is the number of colours for a DIMACS graph.
    """
    with at(path):
        text = read_text(path, encoding)
        kind = _kind(text)
        instance = _read(kind, Reading(path, text), colors)
        if kind != "json" and not instance.agents:
            raise InputError("it declares no variables")
    if colors is not None and kind != "dimacs":
        warn(path, "the number of colours is ignored, as this is not a DIMACS graph")
    return instance


def _kind(text: str) -> str | None:
    start = text[:1000].lstrip()[:1]
    if start in ("<", "{", "["):  # spare a long file the search
        return "xml" if start == "<" else "json"
    return next((k for k, sign in _SIGNS.items() if re.search(sign, text, re.M | re.I)), None)


def _read(kind: str | None, reading: Reading, colors: int | None) -> Instance:
    if kind == "json":
        return from_document(parse_json(reading.text))
    if kind == "xml":
        from discsp.formats import markup, xcsp2, xcsp3

        root = markup.parse_xml(reading.text)
        third = root.get("format").upper().startswith("XCSP3")
        return (xcsp3.read_xcsp3 if third else xcsp2.read_xcsp2)(root, reading)
    if kind == "pydcop":
        from discsp.formats.pydcop import read_pydcop

        return read_pydcop(reading)
    if kind == "dimacs":
        from discsp.formats.dimacs import read_dimacs

        return read_dimacs(reading, colors)
    if kind == "positions":
        raise InputError(
            "it looks like a table of positions; make a field of it first, with "
            "`discsp field --sensors FILE --targets FILE --range R -o field.json`"
        )
    if kind == "empty":
        raise InputError("it is empty")
    raise InputError("it is none of discsp's JSON, XCSP, pyDCOP's YAML or a DIMACS graph")


def save(instance: Instance, path: str | Path, format: str | None = None) -> None:
    """Write a problem or a sensor field as json, xcsp or pydcop; by default, as the suffix says."""
    format = format or _SUFFIXES.get(Path(path).suffix.lower(), "json")
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    with at(path):
        text = _write(instance, format, path)
    write_text(path, text)
    if len(text) > MAX_FILE_BYTES:
        warn(path, f"it holds more than the {MAX_FILE_BYTES // 10**6} MB that discsp reads back")


def _write(instance: Instance, format: str, path: str | Path) -> str:
    if not isinstance(instance, Field):  # what is shared in memory may be repeated in a file
        values = sum(map(len, instance.domains.values()))
        limits.check(values, limits.MAX_WRITTEN_VALUES, "domain values to write")
        tuples = sum(len(getattr(c, "tuples", ())) for c in instance.constraints)
        limits.check(tuples * (format == "json"), limits.MAX_WRITTEN_TUPLES, "tuples to write")
    if format == "json":
        return format_json(to_document(instance))
    from discsp.formats import frodo_writer, pydcop_writer, tracking

    tell = functools.partial(warn, path)
    problem = tracking.tracking_problem(instance, tell) if isinstance(instance, Field) else instance
    if not problem.domains:
        raise InputError("this format needs at least one variable")
    write = frodo_writer.write_xcsp if format == "xcsp" else pydcop_writer.write_pydcop
    return write(problem, tell)
