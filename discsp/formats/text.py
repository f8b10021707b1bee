"""The one place where users' files are read and written."""

import codecs
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from agents.errors import InputError, shown
from discsp.formats.kinds import MAKE_A_FIELD
from discsp.formats.unpacking import is_workbook, read_bytes

_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
# Bytes that Windows-1252 lacks, a run of them as in other scripts, or UTF-8 among stray bytes.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]")


def warn(path: object, text: str) -> None:
    """Tell the user of something that is not an error."""
    warnings.warn(f"{path}: {text}", UserWarning, stacklevel=2)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The file's text, with \\n for line ends. Errors do not name the file: use `at(path)`."""
    data = read_bytes(path)
    if is_workbook(data):
        raise InputError(f"it is an Excel workbook; if it holds positions, {MAKE_A_FIELD}")
    return as_text(data, encoding, path)


def as_text(data: bytes, encoding: str | None, path: str | Path) -> str:
    text = _decode(data, encoding, path)
    if "\0" in text:
        raise InputError("it is not a text file")
    # Ctrl-Z ends some files from DOS programs.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, asked: str | None, path: str | Path) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:200]
    if not marked and not asked and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    # A declaration that can be read as ASCII is wrong to say UTF-16: the file was saved again.
    declared = match[1].decode() if (match := _DECLARED.match(start)) else ""
    encoding = marked or asked or (declared if not declared.lower().startswith("utf") else "")
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"line {line}: the text is not {(encoding or 'utf-8').upper()}"
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {shown(encoding)}") from None
    if marked:
        raise InputError(f"{cause}; save the file as UTF-8")
    if not encoding and b"\0" in data:
        raise InputError("it is not a text file")
    advice = "save it as UTF-8, or name its code page, as in --encoding cp1251"
    if encoding or _NOT_WESTERN.search(data):
        raise InputError(f"{cause}; {advice}")
    warn(path, f"{cause}, so it is read as Windows-1252; if names look wrong, {advice}")
    return data.decode("cp1252")


def write_text(path: str | Path, text: str) -> None:
    """Write the whole file or none of it, making its folder if need be."""
    path = Path(path)
    data = text.encode("utf-8", "backslashreplace")  # a lone surrogate becomes JSON's escape
    with _writing(path):
        if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
            path.write_bytes(data)
            return
    with draft_of(path) as draft:
        draft.write_bytes(data)


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` if all goes well, and else is removed."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with _writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
