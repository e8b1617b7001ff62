"""Hits as NIST's KWSList."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from phonespot.records.results import Hit
from phonespot.tools.evaluation.reference import EvaluationError, Reference
from phonespot.tools.evaluation.traits import Traits
from phonespot.tools.evaluation.xml_files import attribute, parse_channel, parse_xml, times_of


def _ids(reference: Reference) -> Mapping[str, str]:
    """A keyword that came without an id is its own."""
    return reference.keyword_ids or {keyword: keyword for keyword in reference.keywords}


def parse_kwslist(text: str, path: Path, reference: Reference) -> list[Hit]:
    keywords = _ids(reference)
    hits = {}  # by keyword, so that one listed under two ids is not found twice
    for found in parse_xml(text, path, "kwslist").iter("detected_kwlist"):
        kwid = attribute(found, "kwid", path)
        keyword = keywords.get(kwid, kwid)
        hits[keyword] = [_hit(keyword, entry, path) for entry in found.iter("kw")]
    return [hit for found_hits in hits.values() for hit in found_hits]


def _hit(keyword: str, entry: Element, path: Path) -> Hit:
    decision, score_text = attribute(entry, "decision", path), attribute(entry, "score", path)
    if decision.upper() not in ("YES", "NO"):
        raise EvaluationError(f"{path}: a decision is YES or NO, not {decision!r}")
    try:
        score = float(score_text)
    except ValueError:
        score = math.nan
    if not math.isfinite(score):
        raise EvaluationError(f"{path}: the score {score_text!r} is not a number")
    channel = parse_channel(attribute(entry, "channel", path), str(path))
    start, end = times_of(entry, path)
    file = attribute(entry, "file", path)
    return Hit(keyword, file, channel, start, end, score, decision.upper() == "YES", "", None)


def _lift(hits: Sequence[Hit]) -> int:
    """What to add to each score decided yes. NIST's scorer stops at any no that outscores a yes,
    even of another keyword, which a threshold for each keyword brings about."""
    highest_no = max((hit.score for hit in hits if not hit.decision), default=-math.inf)
    lowest_yes = min((hit.score for hit in hits if hit.decision), default=math.inf)
    return math.floor(highest_no - lowest_yes) + 1 if highest_no > lowest_yes else 0


def format_kwslist(
    reference: Reference,
    hits: Sequence[Hit],
    traits: Mapping[str, Traits],
    search_seconds: Mapping[str, float],
    kwlist_name: str,
    language: str,
) -> bytes:
    by_keyword, lift = defaultdict(list), _lift(hits)
    for hit in hits:
        by_keyword[hit.query].append(hit)
    system = f"phonespot {version('phonespot')}"
    root = Element("kwslist", kwlist_filename=kwlist_name, language=language, system_id=system)
    for kwid, keyword in _ids(reference).items():
        found = SubElement(
            root,
            "detected_kwlist",
            kwid=kwid,
            search_time=f"{search_seconds.get(keyword, 0):.4f}",
            oov_count=str(traits[keyword].unknown_words),
        )
        for hit in by_keyword[keyword]:
            if recording := reference.recording_of(hit.stream):
                SubElement(
                    found,
                    "kw",
                    file=recording,
                    channel=str(hit.channel + 1),
                    tbeg=f"{hit.start:.3f}",
                    dur=f"{hit.end - hit.start:.3f}",
                    score=f"{hit.score + lift * hit.decision:.12g}",
                    decision="YES" if hit.decision else "NO",
                )
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode").encode() + b"\n"
