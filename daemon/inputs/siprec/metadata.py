"""Who is in a call, from its metadata: RFC 7865, or the drafts that many senders follow."""

from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat


class Party(NamedTuple):
    number: str
    name: str
    labels: list[str]  # of the streams that carry its voice


class Metadata(NamedTuple):
    session: str
    parties: list[Party]  # no field says who called, but senders put the caller first

    def rank(self, label: str) -> int | None:
        """Which party a stream carries. None if that is unknown, or it is a mix."""
        senders = [n for n, party in enumerate(self.parties) if label in party.labels]
        return senders[0] if len(senders) == 1 else None

    def tags(self) -> dict[str, str]:
        tags = {"uniqueid": self.session}
        for key, party in zip(("from", "to"), self.parties, strict=False):
            tags |= {key: party.number, f"{key}_name": party.name}
        return {key: value for key, value in tags.items() if value}


def _tree(data: bytes) -> Element:
    """Without namespaces, which senders get wrong, and with no DTD, whose entities can explode."""

    def local(name: str) -> str:
        return name.rpartition(":")[2]

    def refuse_doctype(*_: object) -> None:
        raise ValueError("it has a DOCTYPE")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: builder.start(local(name), attributes)
    parser.EndElementHandler = lambda name: builder.end(local(name))
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(data.strip(b"\0 \t\r\n"), True)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(str(error)) from error
    return builder.close()


def _id(element: Element, kind: str) -> str:
    return element.get(f"{kind}_id") or element.get("id") or ""


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(address: str) -> str:
    """The user of sip:USER@HOST, or the number of tel:NUMBER."""
    scheme, _, rest = address.strip("<> ").partition(":")
    user = rest if scheme.lower() in ("sip", "sips", "tel") else address
    return unquote(user.partition("@")[0].partition(";")[0])


def parse_metadata(data: bytes) -> Metadata:
    """Raises ValueError."""
    root = _tree(data)
    labels = {_id(each, "stream"): _text(each, "label") for each in root.findall("stream")}
    sent: dict[str, list[str]] = {}
    for holder in (*root.findall("participantstreamassoc"), *root.findall("participant")):
        streams = [(each.text or "").strip() or _id(each, "stream") for each in holder.iter("send")]
        sent.setdefault(_id(holder, "participant"), []).extend(labels.get(s, "") for s in streams)
    parties = []
    for each in root.findall("participant"):
        named = each.find("nameID")
        address = _text(each, "aor") if named is None else named.get("aor", "")
        name = _text(each, "nameID/name") or _text(each, "name")
        own = sent[_id(each, "participant")]
        parties.append(Party(_number(address), name, own))
    session = root.find("session")
    if session is None:
        return Metadata("", parties)
    sip_session = _text(session, "sipSessionID").partition(";")[0].strip()
    return Metadata(sip_session or _id(session, "session"), parties)
