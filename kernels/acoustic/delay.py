"""Makes a block answer late, so that its steps can attend to the ones that follow them."""

from phonespot.kernels.acoustic.attention import History
from phonespot.kernels.cpu.simd import LANES, load, store
from phonespot.kernels.jit import Floats, inner_kernel


@inner_kernel
def delay(rows: Floats, ring: History, column: int, width: int, done: int) -> None:
    """Pass the first `width` values of each row through `ring`, from its `column` on.

    They come out `len(ring)` rows later. `done` rows have gone through before.
    """
    for row in range(len(rows) if len(ring) else 0):
        place = (done + row) % len(ring)
        for i in range(0, width, LANES):
            earlier = load(ring, (place, column + i))
            store(ring, (place, column + i), load(rows, (row, i)))
            store(rows, (row, i), earlier)
