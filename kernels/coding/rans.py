"""Duda's range asymmetric numeral systems: a symbol costs what its probability says, to a hair.

The state is one number, which a symbol multiplies by the inverse of its probability, and which
sheds its low byte whenever it would outgrow 31 bits. Decoding undoes that, so the last symbol is
coded first. Each symbol is a byte, and has the distribution that its context names: a row of
`starts`, which rises strictly from 0 to TOTAL in SYMBOLS steps. Two states take turns, so that
neither waits for its own division.
"""

import numpy as np

from phonespot.kernels.jit import Bytes, Ints, bare_kernel, kernel

SYMBOLS, _PRECISION = 256, 15
TOTAL = 1 << _PRECISION
_LOWEST_STATE, _STATE_BYTES = 1 << 23, 4


@kernel
def encode(symbols: Bytes, contexts: Bytes, starts: Ints) -> Bytes:
    data = np.empty(2 * len(symbols) + 2 * _STATE_BYTES, np.uint8)
    place, state, other = len(data), _LOWEST_STATE, _LOWEST_STATE
    for number in range(len(symbols) - 1, -1, -1):
        state, other = other, state
        context, symbol = contexts[np.uintp(number)], symbols[np.uintp(number)]
        start = starts[context, symbol]
        share = starts[context, np.uintp(symbol + 1)] - start
        limit = share * (_LOWEST_STATE // TOTAL << 8)
        # Up to two bytes go, without a branch, which could not be foreseen.
        data[np.uintp(place - 1)], data[np.uintp(place - 2)] = state & 0xFF, state >> 8 & 0xFF
        shed = int(state >= limit) + int(state >> 8 >= limit)
        place, state = place - shed, state >> 8 * shed
        state += int(np.uint32(state) // np.uint32(share)) * (TOTAL - share) + start
    for byte in range(_STATE_BYTES):
        data[place - 1 - byte] = other >> 8 * byte & 0xFF
        data[place - 1 - byte - _STATE_BYTES] = state >> 8 * byte & 0xFF
    return data[place - 2 * _STATE_BYTES :]


@bare_kernel
def decode(data: Bytes, contexts: Bytes, starts: Ints, symbols: Bytes) -> int:
    """Fills `symbols`. Gives the bytes that they took, or -1 if `data` cannot be theirs."""
    place, state, other = 2 * _STATE_BYTES, 0, 0
    if len(data) < place:
        return -1
    for byte in range(_STATE_BYTES):
        state, other = state << 8 | data[byte], other << 8 | data[_STATE_BYTES + byte]
    for number in range(len(symbols)):
        context, slot, symbol, stride = contexts[number], state & TOTAL - 1, 0, SYMBOLS // 2
        while stride:
            symbol += stride * (starts[context, symbol + stride] <= slot)
            stride >>= 1
        start = starts[context, symbol]
        state = (starts[context, symbol + 1] - start) * (state >> _PRECISION) + slot - start
        symbols[number] = symbol
        while state < _LOWEST_STATE:
            if place == len(data):
                return -1
            state = state << 8 | data[place]
            place += 1
        state, other = other, state
    return place if state == other == _LOWEST_STATE else -1
