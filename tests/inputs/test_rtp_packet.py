import struct

from hypothesis import given, settings
from hypothesis import strategies as st

from phonespot.inputs.rtp.packet import Packet, is_rtcp, parse_packet

seeded = settings(derandomize=True, database=None, deadline=None)
words = st.integers(0, 2**32 - 1)
packets = st.builds(Packet, st.integers(0, 127), st.integers(0, 65535), words, words, st.binary())


@seeded
@given(
    packets, st.booleans(), st.integers(0, 15), st.none() | st.integers(0, 300), st.integers(0, 255)
)
def test_the_payload_is_found_between_all_options(packet, marker, csrcs, extension, padding):
    flags = 0x80 | bool(padding) << 5 | (extension is not None) << 4 | csrcs
    header = struct.pack(">BBHII", flags, marker << 7 | packet.payload_type, *packet[1:4])
    header += b"csrc" * csrcs
    if extension is not None:
        header += struct.pack(">HH", 0xBEDE, extension) + b"word" * extension
    assert parse_packet(header + packet.payload + bytes([padding]) * padding) == packet
    assert parse_packet(header[:-1]) is None


@seeded
@given(st.integers(0, 255), st.binary(min_size=11, max_size=100))
def test_any_bytes_are_a_packet_or_none(flags, rest):
    packet = parse_packet(bytes([flags]) + rest)
    assert packet is None or (flags >> 6 == 2 and packet.payload in rest[11:])


def test_impossible_padding_is_malformed():
    header = b"\xa0" + bytes(11)
    assert parse_packet(header + b"ab\x00") is None
    assert parse_packet(header + b"ab\x04") is None


def test_rtcp_is_told_from_marked_audio():
    assert all(is_rtcp(bytes([0x81, kind])) for kind in range(200, 208))
    assert not any(is_rtcp(bytes([0x80, 0x80 | kind])) for kind in (0, 8, 11, 96, 101, 118))
    assert not is_rtcp(b"")
