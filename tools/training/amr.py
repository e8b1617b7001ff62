"""AMR, the codec of mobile calls. No Python package encodes it, so this calls opencore-amr."""

import ctypes
import ctypes.util
from functools import cache

import numpy as np

from phonespot.kernels.jit import Floats

_BIT_RATES = (4750, 5150, 5900, 6700, 7400, 7950, 10200, 12200)  # by mode
_PACKET = 160
_MOST_BYTES = 32


@cache
def library() -> ctypes.CDLL | None:
    if not (name := ctypes.util.find_library("opencore-amrnb")):
        return None
    codec = ctypes.CDLL(name)
    codec.Encoder_Interface_init.restype = codec.Decoder_Interface_init.restype = ctypes.c_void_p
    return codec


def through_amr(samples: Floats, bit_rate: int) -> Floats:
    """`samples` must be a whole number of 20 ms packets."""
    if not (codec := library()):
        raise OSError("AMR needs the opencore-amrnb library")
    mode, coded = _BIT_RATES.index(bit_rate), ctypes.create_string_buffer(_MOST_BYTES)
    packets = samples.clip(-32000, 32000).astype(np.int16).reshape(-1, _PACKET)
    encoder = ctypes.c_void_p(codec.Encoder_Interface_init(0))
    decoder = ctypes.c_void_p(codec.Decoder_Interface_init())
    for packet in packets:
        address = ctypes.c_void_p(packet.ctypes.data)
        codec.Encoder_Interface_Encode(encoder, mode, address, coded, 0)
        codec.Decoder_Interface_Decode(decoder, coded, address, 0)
    codec.Encoder_Interface_exit(encoder)
    codec.Decoder_Interface_exit(decoder)
    return packets.ravel().astype(np.float32)
