"""CSV files that a spreadsheet opens as they are meant."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agents.model.cells import inert
from broker.web.panels import Loss, place_of
from discsp.formats.text import draft_of, write_text

Row = Mapping[str, Any]


def write_csv(path: Path, rows: Iterable[Row], columns: Sequence[str] = ()) -> None:
    rows = list(rows)
    columns = list(dict.fromkeys([*columns, *(key for row in rows for key in row)]))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, columns))
    writer.writerows([inert(row.get(column)) for column in columns] for row in rows)
    write_text(path, text.getvalue())


@contextmanager
def csv_rows(path: Path, columns: Sequence[str]) -> Iterator[Callable[[Row], None]]:
    """For a table too long to hold: gives a function that writes a row. All is written, or none.

    The first row may add columns.
    """
    heads: list[str] = []

    def write(row: Row | None) -> None:
        if not heads:
            heads.extend(dict.fromkeys([*columns, *(row or ())]))
            writer.writerow(map(inert, heads))
        if row is not None:
            writer.writerow([inert(row.get(column)) for column in heads])

    with (
        draft_of(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        yield write
        write(None)


def loss_row(loss: Loss) -> dict[str, Any]:
    record = loss.record
    return {
        "agents": ", ".join(record["agents"]),
        **{key: record[key] for key in ("host", "pid", "cause")},
        "went_to": ", ".join(map(place_of, record["to"])),
        "repair_seconds": loss.repair_seconds,
    }
