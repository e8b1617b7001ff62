"""The RTP header (RFC 3550, section 5.1)."""

import struct
from typing import NamedTuple

_FIXED_HEADER = struct.Struct(">BBHII")
_VERSION = 2
_HAS_PADDING = 0x20
_HAS_EXTENSION = 0x10
_WORD_BYTES = 4
_RTCP_TYPES = range(192, 224)  # in the second byte, where RTCP shares the port (RFC 5761)


class Packet(NamedTuple):
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes


def is_rtcp(datagram: bytes) -> bool:
    return len(datagram) >= 2 and datagram[0] >> 6 == _VERSION and datagram[1] in _RTCP_TYPES


def parse_packet(datagram: bytes) -> Packet | None:
    """None if the datagram is not RTP."""
    if len(datagram) < _FIXED_HEADER.size or datagram[0] >> 6 != _VERSION:
        return None
    flags, marker_and_type, sequence, timestamp, ssrc = _FIXED_HEADER.unpack_from(datagram)
    csrc_count = flags & 0x0F
    start = _FIXED_HEADER.size + _WORD_BYTES * csrc_count
    if flags & _HAS_EXTENSION:
        words = int.from_bytes(datagram[start + 2 : start + 4], "big")
        start += _WORD_BYTES * (1 + words)
    end = len(datagram)
    if flags & _HAS_PADDING:
        if datagram[-1] == 0:  # the count includes its own byte
            return None
        end -= datagram[-1]
    if start > end:
        return None
    return Packet(marker_and_type & 0x7F, sequence, timestamp, ssrc, datagram[start:end])


def wrapped_difference(later: int, earlier: int, bits: int) -> int:
    """The signed distance between two readings of a counter that wraps around."""
    half = 1 << (bits - 1)
    return (later - earlier + half) % (2 * half) - half


def packet_bytes(packet: Packet) -> bytes:
    counters = packet.sequence % 2**16, packet.timestamp % 2**32
    header = _FIXED_HEADER.pack(_VERSION << 6, packet.payload_type, *counters, packet.ssrc)
    return header + packet.payload
