"""An agent's slice of a problem, and the little of it that the agent tells the directory."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from agents.errors import InputError, as_count, as_name, as_record, at, shown
from agents.model.constraints import Value
from agents.model.documents import Instance, from_document, to_document
from agents.model.field import Field, Sight, SightData
from agents.model.problem import costs

SLICE = "discsp-slice/1"


class Traits(NamedTuple):
    """What decides whether an algorithm can take a problem."""

    field: bool
    soft: bool
    arity: int
    variables: int

    @classmethod
    def of(cls, instance: Instance) -> "Traits":
        if isinstance(instance, Field):
            return cls(True, False, 2, len(instance.targets) * instance.sensors_per_target)
        constraints = instance.constraints
        arity = max((len(next(c.parts(c.scope[:1]), c).scope) for c in constraints), default=0)
        return cls(False, any(c.soft for c in constraints), arity, len(instance.domains))

    @classmethod
    def joined(cls, announcements: Iterable["Announcement"]) -> "Traits":
        field, soft, arity, variables = zip(*(a.traits for a in announcements))
        return cls(any(field), any(soft), max(arity), sum(variables))


class AnnouncedVariable(NamedTuple):
    name: str
    domain_size: int
    near: tuple[str, ...]  # the variables with which it shares a constraint


class Announcement(NamedTuple):
    """All that the directory learns from an agent."""

    agent: str
    traits: Traits
    maximise: bool
    variables: Sequence[AnnouncedVariable]
    sight: SightData | None = None  # for a target, in place of variables
    trackable: bool = False


@dataclass
class Slice:
    agent: str
    rank: int  # the agent's place in the problem, which breaks ties
    agents: int  # how many the whole problem has
    part: Instance
    origin: str = ""  # tells the slices of one problem from those of another

    @classmethod
    def cut(cls, agent: str, rank: int, agents: int, part: Instance, origin: str = "") -> "Slice":
        """From a part that discsp has made, all of whose sensors are known to see its target."""
        slice = cls(agent, rank, agents, part, origin)
        if isinstance(part, Field):
            slice.sight = part.sight_of(part.sensors)
        return slice

    @cached_property
    def sight(self) -> Sight | None:
        return self.part.sight(self.agent) if isinstance(self.part, Field) else None

    @cached_property
    def constraints_on(self) -> dict[str, list[int]]:
        """For each variable, the numbers of its constraints."""
        assert not isinstance(self.part, Field)
        numbers: dict[str, list[int]] = {x: [] for x in self.part.domains}
        for number, constraint in enumerate(self.part.constraints):
            for x in constraint.scope:
                numbers[x].append(number)
        return numbers

    def announcement(self) -> Announcement:
        part, traits = self.part, Traits.of(self.part)
        if isinstance(part, Field):
            assert self.sight
            sight = SightData(self.sight.sensors, self.sight.links, self.sight.needed)
            return Announcement(self.agent, traits, False, (), sight, self.sight.trackable())
        own: dict[str, set[str]] = {x: set() for x, a in part.owners.items() if a == self.agent}
        for constraint in part.constraints:
            for name in constraint.scope:
                if name in own:
                    own[name].update(constraint.scope)
        variables = [
            AnnouncedVariable(x, len(part.domains[x]), tuple(sorted(own[x] - {x}))) for x in own
        ]
        traits = traits._replace(variables=len(own))
        return Announcement(self.agent, traits, part.objective == "max", variables)

    def judge(self, assignment: Mapping[str, Value]) -> list[float]:
        """The costs of the constraints whose first variable is this agent's."""
        part = self.part
        assert not isinstance(part, Field)
        own = (c for c in part.constraints if part.owners[c.scope[0]] == self.agent)
        return costs(own, assignment)

    def document(self) -> dict[str, Any]:
        heading = {"agent": self.agent, "rank": self.rank, "agents": self.agents}
        return {"format": SLICE, **heading, "origin": self.origin, "part": to_document(self.part)}

    @classmethod
    def from_document(cls, document: Any) -> "Slice":
        if not isinstance(document, dict) or document.get("format") != SLICE:
            raise InputError(f'not a slice ("format": "{SLICE}"); `discsp split` writes those')
        as_record(document, ("format", "agent", "rank", "agents", "origin", "part"))
        with at("part"):
            part = from_document(document["part"])
        agent = as_name(document["agent"], "agent")
        if agent not in part.agents:
            raise InputError(f"nothing in the slice belongs to its agent {shown(agent)}")
        rank = as_count(document["rank"], "rank", 0)
        agents = as_count(document["agents"], "agents", rank + 1)
        return cls(agent, rank, agents, part, str(document["origin"]))


def split(instance: Instance, origin: str = "") -> list[Slice]:
    parts = instance.spelt().parts()
    return [Slice.cut(a, rank, len(parts), parts[a], origin) for rank, a in enumerate(parts)]


def fingerprint(instance: Instance) -> str:
    """The same for the same problem, whatever file it came from."""
    import hashlib  # agent processes never need it

    document = {
        key: value
        for key, value in to_document(instance.spelt()).items()
        if key not in ("name", "start", "origin")
    }
    return hashlib.sha256(json.dumps(document).encode()).hexdigest()[:16]
