"""The one place where users' files are read and written."""

import os
from pathlib import Path

from agents.errors import InputError


def read_text(path: str | Path) -> str:
    """The file's text. Errors do not name the file: wrap the call in `at(path)`."""
    try:
        return Path(path).read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not UTF-8") from None


def write_text(path: str | Path, text: str) -> None:
    """Write the whole file or none of it, making its folder if need be."""
    path = Path(path)
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
            path.write_text(text, encoding="utf-8", newline="")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
