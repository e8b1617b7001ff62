"""Session descriptions (RFC 8866), as far as offer and answer (RFC 3264) need them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec

from phonespot.audio.pyav import INSTALL_PYAV
from phonespot.inputs.siprec.messages import RefusalError

MAX_MEDIA = 16
_CODECS = {"0": "PCMU/8000", "8": "PCMA/8000", "9": "G722/8000"}
_PLAIN_PROTOCOLS = ("RTP/AVP", "RTP/AVPF")
_DIRECTIONS = ("sendrecv", "sendonly", "recvonly", "inactive")
_MEDIA_LINE = re.compile(r"m=(\S+) +(\d{1,5})(?:/\d+)? +(\S+) +(\S.*)", re.ASCII)


@dataclass
class Media:
    kind: str
    port: int  # 0 for a stream that has been removed
    protocol: str
    formats: list[str]
    direction: str = "sendrecv"
    label: str = ""
    names: dict[str, str] = field(default_factory=dict)  # of the formats, from rtpmap

    @property
    def is_sent(self) -> bool:
        return self.direction in ("sendrecv", "sendonly")

    @property
    def codecs(self) -> list[str]:
        """All that we can decode, since a recording client passes on whatever the call uses."""
        if self.kind != "audio" or not self.port or self.protocol not in _PLAIN_PROTOCOLS:
            return []
        known = [each for each in dict.fromkeys(self.formats) if each in _CODECS]
        return [each for each in known if each != "9" or find_spec("av")]

    def objection(self) -> tuple[int, str] | None:
        """Why this audio cannot be taken: the code for a Warning header, and what to change."""
        if self.kind != "audio" or not self.port or self.codecs:
            return None
        if self.protocol not in _PLAIN_PROTOCOLS:
            return 302, "it offers SRTP or another transport; send plain RTP/AVP to the recorder"
        if "9" in self.formats:
            return 305, f"G.722 needs an extra: {INSTALL_PYAV}"
        return 305, "it offers no codec that we decode; transcode to PCMU, PCMA or G722"


def parse_sdp(data: bytes) -> list[Media]:
    media, direction = list[Media](), "sendrecv"
    for line in map(str.strip, data.decode(errors="replace").splitlines()):
        name, _, value = line.removeprefix("a=").partition(":")
        if line.startswith("m="):
            found = _MEDIA_LINE.fullmatch(line)
            if not found or len(media) == MAX_MEDIA:
                raise RefusalError(400, f"its SDP has a broken m= line, or over {MAX_MEDIA}")
            media.append(Media(found[1], int(found[2]), found[3], found[4].split(), direction))
        elif name in _DIRECTIONS and media:
            media[-1].direction = name
        elif name in _DIRECTIONS:
            direction = name
        elif name == "label" and media:
            media[-1].label = value.strip()
        elif name == "rtpmap" and media:
            number, _, codec = value.partition(" ")
            media[-1].names[number] = codec.strip()
    return media


def answer_lines(offer: Sequence[Media], ports: Mapping[int, int]) -> list[str]:
    """`ports` has ours for each stream that is taken, by its place in the offer."""
    lines = []
    for index, media in enumerate(offer):
        names = {each: _CODECS[each] for each in media.codecs}
        if not names:
            lines.append(f"m={media.kind} 0 {media.protocol} {''.join(media.formats[:1])}")
            continue
        events = [f for f in media.formats if media.names.get(f, "") == "telephone-event/8000"]
        names |= dict.fromkeys(events[:1], "telephone-event/8000")
        lines.append(f"m=audio {ports[index]} {media.protocol} {' '.join(names)}")
        lines += [f"a=rtpmap:{number} {name}" for number, name in names.items()]
        lines += [f"a=label:{media.label}"] if media.label else []
        lines.append("a=recvonly" if media.is_sent else "a=inactive")
    return lines


def session_description(host: str, session: int, version: int, lines: Sequence[str]) -> bytes:
    address = f"IN {'IP6' if ':' in host else 'IP4'} {host}"
    head = ["v=0", f"o=phonespot {session} {version} {address}", "s=-", f"c={address}", "t=0 0"]
    return "\r\n".join([*head, *lines, ""]).encode()
