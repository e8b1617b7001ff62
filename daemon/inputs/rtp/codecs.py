"""RTP payload types (RFC 3551, and Asterisk's defaults) and their decoders."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from phonespot.audio.g711 import ALAW_VALUES, ULAW_VALUES
from phonespot.audio.pyav import require_pyav
from phonespot.audio.samples import AudioError, silence
from phonespot.inputs.rtp.packet import Packet

COMFORT_NOISE_TYPES = (13, 19)
_DYNAMIC_TYPES = range(96, 128)
_EVENT_BYTES = 4  # of a telephone event (RFC 4733), whose type each call negotiates
_USUAL_EVENT_TYPE = 101

# Types 10 and 11 are 44.1 kHz by the RFC, but Asterisk sends 8 kHz mono under both. Its packets
# hold 10 to 60 ms, and no such size is a round duration at 44.1 kHz.
_ASTERISK_PCM_BYTES = range(160, 961, 160)

Mono: TypeAlias = NDArray[np.float32]  # on the int16 scale, at the codec's own rate


class Codec(NamedTuple):
    rate: int
    clock_rate: int  # of the timestamps
    decode: Callable[[bytes], Mono]  # gives no samples for a payload that it cannot decode


def is_signalling(packet: Packet) -> bool:
    """Whether a packet is DTMF, comfort noise or an empty keep-alive."""
    return (
        not packet.payload
        or packet.payload_type in (*COMFORT_NOISE_TYPES, _USUAL_EVENT_TYPE)
        or (packet.payload_type in _DYNAMIC_TYPES and len(packet.payload) == _EVENT_BYTES)
    )


def open_codec(first: Packet) -> Codec:
    """The decoder for a run of packets of one type. Raises AudioError if there is none."""
    match first.payload_type:
        case 0:
            return Codec(8000, 8000, partial(_decode_g711, ULAW_VALUES))
        case 8:
            return Codec(8000, 8000, partial(_decode_g711, ALAW_VALUES))
        case 3:
            return Codec(8000, 8000, _pyav_decoder("gsm", 8000))
        case 9:  # G.722's clock runs at half its rate
            return Codec(16000, 8000, _pyav_decoder("g722", 16000))
        case 10 | 11 if len(first.payload) in _ASTERISK_PCM_BYTES:
            return Codec(8000, 8000, partial(_decode_pcm, 1))
        case 10:
            return Codec(44100, 44100, partial(_decode_pcm, 2))
        case 11:
            return Codec(44100, 44100, partial(_decode_pcm, 1))
        case 118:
            return Codec(16000, 16000, partial(_decode_pcm, 1))
    raise AudioError(f"payload type {first.payload_type} is not supported: send µ-law or A-law")


def _decode_g711(values: Mono, payload: bytes) -> Mono:
    return values.take(np.frombuffer(payload, np.uint8))


def _decode_pcm(channel_count: int, payload: bytes) -> Mono:
    count = len(payload) // (2 * channel_count) * channel_count
    samples = np.frombuffer(payload, ">i2", count).astype(np.float32)
    return samples if channel_count == 1 else (samples[::2] + samples[1::2]) / np.float32(2)


def _pyav_decoder(name: str, rate: int) -> Callable[[bytes], Mono]:
    require_pyav(name.upper())
    import av

    context = cast(av.AudioCodecContext, av.CodecContext.create(name, "r"))
    context.sample_rate = rate
    context.layout = "mono"

    def decode(payload: bytes) -> Mono:
        packet = av.Packet(len(payload))  # allocated by FFmpeg, with the padding it reads into
        packet.update(payload)
        try:
            frames = [frame.to_ndarray()[0] for frame in context.decode(packet)]
        except av.FFmpegError:
            context.flush_buffers()
            return silence(0)
        return np.concatenate([silence(0), *frames], dtype=np.float32)

    return decode
