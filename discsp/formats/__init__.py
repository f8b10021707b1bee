"""Users' files, in and out."""

from pathlib import Path

from agents.documents import Instance, from_document, to_document
from agents.errors import at
from discsp.formats.native import format_json, parse_json
from discsp.formats.text import read_text, write_text


def load(path: str | Path, *, colors: int | None = None) -> Instance:
    """Read a problem or a sensor field."""
    with at(path):
        return from_document(parse_json(read_text(path)))


def save(instance: Instance, path: str | Path) -> None:
    """Write a problem or a sensor field."""
    write_text(path, format_json(to_document(instance)))
