"""The folder that `--out` names."""

import os
from pathlib import Path

from agents.errors import InputError


def require_folder(path: str | Path) -> None:
    """Make it now: a long run must not end with nowhere to put its result."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make the folder: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: cannot write in the folder")
