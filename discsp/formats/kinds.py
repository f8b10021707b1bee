"""Telling what a file is from its content."""

import re

from agents.errors import InputError
from discsp.formats import foreign

MAKE_A_FIELD = (
    "make a field of it first, with "
    "`discsp field --sensors FILE --targets FILE --range R -o field.json`"
)
NAMES = {
    "problem": "a discsp problem",
    "field": "a discsp field",
    "result": "a discsp result",
    "slice": "one agent's slice of a discsp problem",
    "key": "a discsp key",
    "experiment": "the record of a discsp experiment",
    "xcsp": "an XCSP problem",
    "pydcop": "a pyDCOP problem",
    "dimacs": "a DIMACS graph",
    "wcsp": "a weighted CSP in toulbar2's .wcsp format",
    "geojson": "a GeoJSON map",
    "kml": "a KML map",
    "gpx": "a GPX file",
    "xml": "an XML document",
}
_OURS = re.compile(r'"format"\s*:\s*"discsp-(problem|field|result|slice|key|experiment)/')
_OF_TRACKING = re.compile(r'\s*\{\s*"format"\s*:\s*"discsp-(scan|tracking)/')
_GEOJSON = re.compile(r'"type"\s*:\s*"(Feature|FeatureCollection|Point|MultiPoint)"')
_RECORDS = re.compile(r'"(y|lat|latitude)"\s*:\s*(-?\d|\{\s*"0")', re.I)
_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?:\w+:)?(\w+)", re.S)
# Sections that may be a file of their own.
_PYDCOP_PARTS = "agents|distribution|distribution_hints|hosting_costs|routes|external_variables"
# The first that is found tells the format.
_SIGNS = {
    "json": r'\A\s*/[/*]|^[ \t]*+\{?[ \t]*"format"[ \t]*:',
    "pydcop": r"""^[ \t]*["']?(objective|domains|variables|constraints)["']?[ \t]*:"""
    rf"""|^["']?({_PYDCOP_PARTS})["']?[ \t]*:""",
    "dimacs": r"^[ \t]*(p[ \t]+[a-z]+|e[ \t]+\d+)[ \t]+\d+([ \t]+\d+)?[ \t]*$",
}
# A name and four numbers, then a line of domain sizes.
_WCSP = re.compile(r"\s*+[^\s,;]++([ \t]++\d++){4}[ \t]*+\n\s*+(-?\d++[ \t]*+)++$", re.M)
_NOT_FIVE_WORDS = re.compile(r"^(?![ \t]*+(\S++[ \t]*+){5}$)[ \t]*+\S", re.M)
_NUMBERS = re.compile(r'(?<![\w.])\d+([.,]\d+)?"?[,;| \t]+"?-?\d')


def marked_kind(text: str) -> str | None:
    """For XML and JSON, a key of NAMES or else "json". Those that we do not read are refused."""
    start = text.lstrip()[:1]
    if start == "<":
        root = next((m[1] for m in _COMMENT_OR_TAG.finditer(text) if m[1]), "")
        foreign.refuse_xml(root)
        return {"instance": "xcsp", "kml": "kml", "gpx": "gpx"}.get(root, "xml")
    if start not in ("{", "["):
        return None
    if formats := _OURS.findall(text):  # the other formats may have a problem inside
        return str(next((f for f in formats if f not in ("problem", "field")), formats[0]))
    foreign.refuse_json(text)
    return "geojson" if _GEOJSON.search(text) else "json"


def plain_kind(text: str) -> str | None:
    """For other text: json, pydcop, dimacs, wcsp or None. Known foreign formats are refused."""
    kind = next((k for k, sign in _SIGNS.items() if re.search(sign, text, re.M | re.I)), None)
    if kind in (None, "dimacs"):
        foreign.refuse_lines(text)
    return "wcsp" if kind is None and _is_wcsp(text) else kind


def _is_wcsp(text: str) -> bool:
    if not _WCSP.match(text):
        return False
    if _NOT_FIVE_WORDS.search(text):
        return True
    # A table of five columns begins in the same way, but its first row does not count the rest.
    _, variables, _, functions, _ = text.split(maxsplit=4)
    return (variables, functions) == ("5", str(text.strip().count("\n") - 1))


def problem_kind(text: str) -> str:
    """json, xml, pydcop, dimacs or wcsp. Any other text is refused."""
    if not text.strip():
        raise InputError("it is empty")
    if _OF_TRACKING.match(text):
        raise InputError("it is what a tracking run wrote, not a problem or a field")
    kind = marked_kind(text) or plain_kind(text)
    if kind in ("geojson", "kml", "gpx"):
        raise InputError(f"it is {NAMES[kind]}, not a problem; {MAKE_A_FIELD}")
    if kind in ("result", "slice", "key", "experiment"):
        raise InputError(f"it is {NAMES[kind]}, not a problem or a field")
    if kind is None and re.search(r"^\[\[?[\w.]+\]\]?$|^algorithms *= *\[", text, re.M):
        raise InputError("it looks like TOML; an experiment is run by `discsp experiment`")
    records = kind == "json" and '"format"' not in text and _RECORDS.search(text)
    if records or (kind is None and _NUMBERS.search(text)):
        raise InputError(f"it looks like a table of positions; {MAKE_A_FIELD}")
    if kind is None:
        raise InputError(
            "it is none of discsp's JSON, XCSP, .wcsp, pyDCOP's YAML or a DIMACS graph"
        )
    return {"problem": "json", "field": "json", "xcsp": "xml"}.get(kind, kind)
