"""Plays a recording as RTP."""

import secrets
import socket
from collections.abc import Sequence
from contextlib import ExitStack

from phonespot.inputs.network import Address
from phonespot.inputs.playback import Playback, connect, ulaw
from phonespot.inputs.rtp.packet import Packet, packet_bytes


def send_channels(playback: Playback, addresses: Sequence[Address]) -> None:
    """Each channel as a stream of µ-law, to its own address."""
    with ExitStack() as stack:
        peers = [stack.enter_context(connect(each, socket.SOCK_DGRAM)) for each in addresses]
        ssrcs = [secrets.randbits(32) for _ in peers]
        for number, frame in enumerate(playback.frames()):
            for peer, ssrc, samples in zip(peers, ssrcs, frame, strict=True):
                peer.send(packet_bytes(Packet(0, number, playback.samples, ssrc, ulaw(samples))))


def send(playback: Playback, address: Address) -> None:
    send_channels(playback, [address] * playback.channels)
