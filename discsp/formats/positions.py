"""Tables of sensors, targets and links."""

import difflib
import re
from collections import Counter
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from agents.errors import InputError, at, shown
from agents.field import Field
from discsp.formats.sheet import Numbers, Row, is_number, read_rows
from discsp.formats.text import read_text, warn

_AXIS = "(pos|position|loc|location|coord|coordinate)?"
# What a heading may be, once it is in lower case and has only letters and digits.
_ROLES = {
    "x": f"{_AXIS}x{_AXIS}|east|easting",
    "y": f"{_AXIS}y{_AXIS}|north|northing",
    "z": f"{_AXIS}z{_AXIS}|alt|altitude|elev|elevation|height",
    "latitude": "lat|latitude",
    "longitude": "lon|lng|long|longitude",
    "range": "(sensing|sensor|detection)?(range|radius)",
}
_IDS = ("id", "(sensor|target|node|mote|device|station)(id|name)?", "name|label|mac", r"\w*id")
_UNIT = re.compile(r"[\s_(\[]+(mm|cm|m|km|ft|mi|metres|meters|deg|degrees|°)[)\]]?$")
_ENDS = r"[abuv]|from|to|source|target|src|dst|(sensor|node|mote|id)\w*"


class Point(NamedTuple):
    place: str
    id: str
    numbers: dict[str, float]  # by role


class Positions(NamedTuple):
    path: str | Path
    points: list[Point]
    roles: set[str]
    units: set[str]  # of length, where the headings name any


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading[:100].lower()))


def _role(heading: str) -> str | None:
    return next(
        (role for role, names in _ROLES.items() if re.fullmatch(names, _key(heading))), None
    )


def _header(rows: list[Row]) -> int | None:
    for i, row in enumerate(rows[:50]):
        roles = set(map(_role, row.cells[:200]))
        if {"x", "y"} <= roles or {"latitude", "longitude"} <= roles:
            return i
    return None


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.cells)) >= 2 and not _is_comment(row)


def _is_comment(row: Row) -> bool:
    return row.cells[0] == "#" or (row.cells[0].startswith("#") and len(row.cells) == 1)


def _fit(rows: list[Row]) -> int:
    return 1000 * (_header(rows) is not None) + sum(map(_is_data, rows))


def read_positions(path: str | Path, prefix: str, encoding: str | None = None) -> Positions:
    """Rows with no column of ids are called `prefix` and their number."""
    with at(path):
        rows, separator = read_rows(read_text(path, encoding), _fit)
        if (start := _header(rows)) is None:
            header, rows = _guess_header(rows, path)
        else:
            header, rows = rows[start], [row for row in rows[start + 1 :] if not _is_comment(row)]
            if separator == " ":  # these are not headings of their own
                header.cells[:] = re.sub(r"^# | (?=[(\[])", "", " ".join(header.cells)).split()
        with at(header.place):
            columns = _columns(header, path)
            if not rows:
                raise InputError("there are no rows below the header")
        id_column = columns.pop("id", None)
        numbers = Numbers((_cell(row, i) for row in rows for i in columns.values()), separator)
        points = []
        for count, row in enumerate(rows, 1):
            with at(row.place):
                _check_width(row, header, separator)
                values = {
                    role: numbers.read(_cell(row, i), role)
                    for role, i in columns.items()
                    if role != "range" or _cell(row, i)
                }
            id = f"{prefix}{count}" if id_column is None else _cell(row, id_column)
            points.append(Point(row.place, id, values))
        if re.fullmatch(r"(grand )?totals?|sum|average|mean", id, re.IGNORECASE):
            raise InputError(f"{row.place}: {shown(id)} looks like a summary; remove or rename it")
    suffixes = (_UNIT.search(header.cells[i][:100].lower()) for i in columns.values())
    units = {"m" if s[1].startswith("met") else s[1] for s in suffixes if s}
    return Positions(path, points, set(columns), units - {"deg", "degrees", "°"})


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _check_width(row: Row, header: Row, separator: str) -> None:
    if len(row.cells) > len(header.cells):
        hint = "a decimal comma or a name" if separator == "," else "a name"
        raise InputError(
            f"{len(row.cells)} cells under {len(header.cells)} headings; does {hint} need quotes?"
        )


def _columns(header: Row, path: str | Path) -> dict[str, int]:
    columns: dict[str, int] = {}
    others = {}
    for i, heading in enumerate(header.cells):
        if role := _role(heading):
            if columns.setdefault(role, i) != i:
                raise InputError(f"two columns give {role}")
        elif near := difflib.get_close_matches(_key(heading), ("range", "radius"), 1, 0.8):
            raise InputError(f"unknown column {shown(heading)}; did you mean {near[0]!r}?")
        else:
            others[i] = heading
    if {"x", "y"} & set(columns) and {"latitude", "longitude"} & set(columns):
        raise InputError("there are both x or y, and latitude or longitude; keep one pair")
    ids = [i for names in _IDS for i in others if re.fullmatch(names, _key(others[i]))]
    if ids or 0 in others:
        columns["id"] = ids[0] if ids else 0
        del others[columns["id"]]
    if ignored := [heading for heading in others.values() if heading]:
        warn(path, f"{header.place}: these columns are not used: {shown(', '.join(ignored))}")
    return columns


def _guess_header(rows: list[Row], path: str | Path) -> tuple[Row, list[Row]]:
    rows = [row for row in rows if not _is_comment(row)]
    if not rows:
        raise InputError("it is empty")
    titles = list(takewhile(lambda row: not _is_data(row), rows))
    data = rows[len(titles) :]
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0] if data else 0
    for row in titles:
        if not data or len(row.cells) == width:
            raise InputError(
                f"{row.place}: expected positions, or a header with x and y or with latitude "
                f"and longitude, not {shown(' '.join(row.cells))}"
            )
    firsts = [row.cells[0] for row in data]
    named = not any(map(is_number, firsts))
    counted = all(re.fullmatch("[0-9]+", cell) for cell in firsts) and len(set(firsts)) == len(data)
    if width == 2:
        headings = ["x", "y"]
    elif width == 3:
        plain = all(map(is_number, firsts))
        headings = ["x", "y", "z"] if plain and not (counted or named) else ["id", "x", "y"]
    else:
        raise InputError(
            f"{data[0].place}: without a header, {width} columns are ambiguous; "
            "add a line above such as id,x,y,range or id,x,y,z"
        )
    warn(path, f"{data[0].place}: there is no header, so the columns are {', '.join(headings)}")
    return Row(data[0].line, headings), data


def read_links(path: str | Path, field: Field, encoding: str | None = None) -> None:
    """Add to the field a link for each row that begins with the ids of two sensors."""

    def known(row: Row) -> int:
        return sum(cell in field.sensors for cell in row.cells[:2])

    def is_header(row: Row) -> bool:
        return len(row.cells) > 1 and all(re.fullmatch(_ENDS, _key(c)) for c in row.cells[:2])

    with at(path):
        rows, _ = read_rows(read_text(path, encoding), lambda rows: sum(map(known, rows)))
        rows = [row for row in rows if not _is_comment(row)]
        above = list(takewhile(lambda row: not known(row), rows))
        if not rows or (len(above) == len(rows) and not is_header(above[-1])):
            raise InputError("no row begins with the ids of two sensors")
        if above and not is_header(above[-1]):
            warn(path, f"{above[-1].place}: it names no sensor, so it is taken for a heading")
        field.links = {}
        for row in rows[len(above) :]:
            with at(row.place):
                if len(row.cells) < 2:
                    raise InputError(f"a link joins two sensors, not {shown(row.cells[0])}")
                field.add_link(*row.cells[:2])
        if wide := next((row for row in rows[len(above) :] if len(row.cells) > 2), None):
            warn(path, f"{wide.place}: only the first two columns are used")
