"""Plays a recording over AudioSocket, as the shipped dialplan sends a call."""

import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlencode
from uuid import UUID

from phonespot.audio.samples import AudioError
from phonespot.inputs.audiosocket.frames import CALL_ID, HANG_UP, PLAIN_AUDIO, frame_bytes
from phonespot.inputs.network import Address
from phonespot.inputs.playback import TIMEOUT_SECONDS, Playback, connect


def _announce(playback: Playback, address: Address) -> list[UUID]:
    with closing(HTTPConnection(*address, TIMEOUT_SECONDS)) as connection:
        try:
            connection.request("GET", f"/call?{urlencode(playback.fields)}")
            stem = connection.getresponse().read(64).decode()
            return [UUID(f"{stem}{channel}") for channel in range(playback.channels)]
        except (HTTPException, ValueError, ConnectionResetError) as error:
            raise AudioError(
                f"{address} did not take the call; `phonespot doctor` there says why"
            ) from error


def send(playback: Playback, address: Address) -> None:
    playback.check_channels(2)
    with ExitStack() as stack:
        peers = []
        for uuid in _announce(playback, address):
            peers.append(stack.enter_context(connect(address, socket.SOCK_STREAM)))
            peers[-1].sendall(frame_bytes(CALL_ID, uuid.bytes))
        for frame in playback.frames():
            for peer, samples in zip(peers, frame, strict=True):
                peer.sendall(frame_bytes(PLAIN_AUDIO, samples.astype("<i2").tobytes()))
        for peer in peers:
            peer.sendall(frame_bytes(HANG_UP, b""))
        for peer in peers:
            while peer.recv(
                65536
            ):  # closing with its keep-alives unread would reset the connection
                pass
