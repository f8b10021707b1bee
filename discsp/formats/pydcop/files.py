"""The sections of a pyDCOP problem, gathered from all of its files."""

from collections.abc import Collection

from agents.errors import InputError, at, shown
from discsp.formats.pydcop.yaml_tree import NOTHING, Node, Record, parse_yaml
from discsp.formats.reading import Reading, resembling
from discsp.formats.renaming import NOTE

_SECTIONS = (
    *("objective", "domains", "variables", "external_variables", "constraints"),
    *("agents", "hosting_costs", "distribution_hints", "distribution", NOTE),
)
# These say nothing about the problem. The second row is what pyDCOP writes beside a distribution.
_REMARKS = (
    *("name", "description", "routes"),
    *("inputs", "status", "cost", "communication_cost", "hosting_cost", "duration", "metrics"),
)


class Files:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.top: Record = {}
        self.ignored: Record = {}  # the first use of each unknown key
        for path, root in parse_yaml(reading).items():
            with at(path):
                entries = root.entries()
                if entries.keys().isdisjoint((*_SECTIONS, *_REMARKS)):
                    raise InputError("it has none of pyDCOP's sections, such as 'variables'")
            for key, node in entries.items():
                with at(node.where):
                    self.add(key, node)

    def add(self, key: str, node: Node) -> None:
        if key not in (*_SECTIONS, *_REMARKS):
            self.ignore(key, node, _SECTIONS)
        elif key in _REMARKS or self.top.get(key, NOTHING).value is None:
            self.top[key] = node
        elif node.value is not None and node.plain() != self.top[key].plain():
            self.top[key] = _joined(key, self.top[key], node)
            self.warn(node, f"{shown(key)} is in two files; both count, pyDCOP takes the last")

    def section(self, key: str) -> Record:
        node = self.top.get(key, NOTHING)
        with node.blamed(key):
            return node.entries()

    def record(
        self, node: Node, required: Collection[str], optional: Collection[str] = ()
    ) -> Record:
        entries = node.entries()
        known = (*required, *optional)
        for key, child in entries.items():
            if key not in known and key not in ("description", "initial_value"):
                self.ignore(key, child, [name for name in known if name not in entries])
        for key in required:
            if key not in entries:
                raise InputError(f"the key {key!r} is missing")
        return entries

    def ignore(self, key: str, node: Node, likely: Collection[str]) -> None:
        """pyDCOP ignores unknown keys, but a mistyped one would take a part of the problem away."""
        if meant := resembling(key, tuple(likely)):
            raise InputError(f"unknown key {shown(key)}; did you mean {meant[0]!r}?")
        self.ignored.setdefault(key, node)

    def warn(self, node: Node, text: str) -> None:
        self.reading.warn(node.place, text, node.path)

    def warn_of_ignored_keys(self) -> None:
        if self.ignored:
            first = next(iter(self.ignored.values()))
            self.warn(first, f"unknown keys are ignored, as in pyDCOP: {shown([*self.ignored])}")


def agent_names(node: Node) -> list[str]:
    """Agents come as a list, or as keys with capacities and the like."""
    if isinstance(node.value, list):
        return [name for item in node.value for name in agent_names(item)]
    return [*node.entries()] if isinstance(node.value, dict | None) else [node.text()]


def _joined(key: str, first: Node, second: Node) -> Node:
    """One section of two, which must agree wherever they say something of the same name."""
    if key == "agents":
        names = agent_names(first) + agent_names(second)
        return first._replace(value=dict.fromkeys(names, NOTHING))
    if not isinstance(first.value, dict):
        raise InputError(f"{shown(key)} differs from that on {first.place} of {first.path}")
    joined = dict(first.value)
    for name, node in second.entries().items():
        if (other := joined.setdefault(name, node)).plain() != node.plain():
            raise InputError(
                f"{shown(name)} on {node.place} differs from that on {other.place} of {other.path}"
            )
    return first._replace(value=joined)
