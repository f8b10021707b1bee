"""XML as a tree whose elements know their lines. Document type declarations are refused."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml.common import DefusedXmlException
from defusedxml.expatreader import create_parser

from agents.errors import InputError, at, shown, unknown
from discsp.formats.limits import MAX_NESTING
from discsp.formats.reading import resembling


class Element:
    __slots__ = ("attributes", "children", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Element] = []
        self.text = ""

    @property
    def place(self) -> str:
        return f"line {self.line}"

    def blamed(self) -> AbstractContextManager[None]:
        """Put this element's place in front of any InputError raised inside."""
        return at(f"{self.place}, <{self.tag[:40]}>")

    def __getitem__(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise InputError(f"the attribute {attribute!r} is missing")
        return self.attributes[attribute].strip()

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default).strip()

    def mind_spelling(self, *known: str) -> None:
        """Tools add attributes of their own, but a mistyped one must not pass for one of those."""
        for attribute in self.attributes:
            if attribute not in known and resembling(attribute, known):
                raise unknown("attribute", attribute, known)

    def only(self, tags: Collection[str]) -> list["Element"]:
        """The children, which must all have one of these tags."""
        for child in self.children:
            if child.tag not in tags:
                raise InputError(f"<{child.tag[:40]}> on {child.place} is not supported here")
        return self.children

    def parts(self, required: Collection[str], optional: Collection[str] = ()) -> "Parts":
        """The children by tag, where each may appear once."""
        found: Parts = {}
        for child in self.only([*required, *optional]):
            if found.setdefault(child.tag, child) is not child:
                raise InputError(f"a second <{child.tag}>, on {child.place}, is not supported")
        for tag in required:
            if tag not in found:
                raise InputError(f"<{tag}> is missing")
        return found

    @property
    def content(self) -> str:
        """The text of an element that must have no children."""
        self.only(())
        return self.text


Parts = dict[str, Element]


class _Tree(ContentHandler):
    def __init__(self, parser: Any, skipped_lines: int) -> None:
        super().__init__()
        self.parser, self.skipped_lines = parser, skipped_lines
        self.open: list[tuple[Element, list[str]]] = [(Element("", {}, 0), [])]

    @property
    def line(self) -> int:
        return int(self.parser.getLineNumber()) + self.skipped_lines

    def startElement(self, name: str, attrs: Any) -> None:
        if len(self.open) > MAX_NESTING:
            raise InputError(f"line {self.line}: elements are nested more than {MAX_NESTING} deep")
        element = Element(name, dict(attrs.items()), self.line)
        self.open[-1][0].children.append(element)
        self.open.append((element, []))

    def characters(self, content: str) -> None:
        self.open[-1][1].append(content)

    def endElement(self, name: str) -> None:
        element, pieces = self.open.pop()
        element.text = "".join(pieces).strip()


def parse_xml(text: str) -> Element:
    """The root of an XCSP file."""
    root = parse_tree(text)
    if root.tag != "instance":
        raise InputError(f"{root.place}: XCSP begins with <instance>, not {shown(root.tag)}")
    return root


def parse_tree(text: str) -> Element:
    start = text.index("<")  # the parser allows no blank line above the declaration
    parser = create_parser(forbid_dtd=True)
    tree = _Tree(parser, text.count("\n", 0, start))
    parser.setContentHandler(tree)
    try:
        parser.feed(text[start:])
        parser.close()
    except SAXParseException as error:
        raise InputError(f"line {tree.line}: bad XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise InputError(f"line {tree.line}: <!DOCTYPE> and entities are not allowed") from None
    (root,) = tree.open[0][0].children
    return root
