"""The body of a request: an offer, metadata, or both as the parts of a multipart."""

from collections.abc import Iterator
from email.message import Message
from email.parser import BytesHeaderParser
from email.utils import collapse_rfc2231_value
from typing import NamedTuple

from phonespot.inputs.siprec.messages import RefusalError

SDP = "application/sdp"
_METADATA = ("application/rs-metadata+xml", "application/rs-metadata")
ACCEPT = ("Accept", f"{SDP}, {_METADATA[0]}, multipart/mixed")


class Body(NamedTuple):
    sdp: bytes | None = None
    metadata: bytes | None = None


def _parts(header: Message, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Parts are not searched for further parts, so no nesting can make this deep."""
    if header.get_content_maintype() != "multipart":
        yield header.get_content_type(), data
        return
    try:
        boundary = collapse_rfc2231_value(header.get_param("boundary", ""))
    except (ValueError, TypeError):
        boundary = ""
    if not boundary:
        raise RefusalError(400, "its multipart body names no boundary")
    for part in (b"\n" + data).split(b"\n--" + boundary.encode(errors="replace"))[1:]:
        head, _, content = part.replace(b"\r\n", b"\n").partition(b"\n\n")
        yield BytesHeaderParser().parsebytes(head.lstrip()).get_content_type(), content


def read_body(content_type: str, data: bytes) -> Body:
    if not data.strip():
        return Body()
    header = Message()
    header["Content-Type"] = content_type
    parts = dict(_parts(header, data))
    body = Body(parts.get(SDP), next((parts[kind] for kind in _METADATA if kind in parts), None))
    if body == Body():
        raise RefusalError(415, "its body holds neither SDP nor recording metadata", ACCEPT)
    return body
