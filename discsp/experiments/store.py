"""An experiment's folder: its plan, and one file for each run that has ended."""

import contextlib
import json
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from agents.errors import InputError, as_list, as_record, at
from broker.result import Result
from discsp.experiments.spec import Case, Plan
from discsp.formats.native import format_json, read_json
from discsp.formats.text import write_text
from discsp.output import require_folder

EXPERIMENT = "discsp-experiment/1"
PLAN_FILE = "experiment.json"
CASE_KEYS = [field.name for field in fields(Case)]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Two experiments in one folder would do every run twice. The lock dies with its holder."""
        require_folder(self.folder / "runs")
        with open(self.folder / ".lock", "w") as lock:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError:
                    raise InputError(f"{self.folder}: an experiment is running there") from None
            yield

    def write_plan(self, plan: Plan) -> None:
        cases = [{key: getattr(case, key) for key in CASE_KEYS} for case in plan.cases]
        document = {"format": EXPERIMENT} | vars(plan) | {"cases": cases}
        write_text(self.folder / PLAN_FILE, format_json(document))

    def read_plan(self) -> Plan:
        document = read_json(path := self.folder / PLAN_FILE)
        with at(path):
            as_record(document, ("format", "title", "metrics", "checkpoints", "cases"))
            if document.pop("format") != EXPERIMENT:
                raise InputError(f'the format is not "{EXPERIMENT}"')
            cases = [Case(**as_record(c, CASE_KEYS)) for c in as_list(document["cases"], "cases")]
            return Plan(**document | {"cases": cases})

    def put(self, case: Case, result: dict[str, Any]) -> None:
        write_text(self._path(case), json.dumps(result) + "\n")

    def get(self, case: Case) -> Result | None:
        """None if it has not ended, or a crash of the machine left its file in pieces."""
        try:
            return Result.from_document(read_json(self._path(case)))
        except InputError:
            return None

    def _path(self, case: Case) -> Path:
        return self.folder / "runs" / f"{case.key}.json"
