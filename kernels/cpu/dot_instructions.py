"""How each kind of CPU sums products of bytes.

Each step adds four products to every 32-bit lane. x86 multiplies unsigned bytes by signed ones, so
there the weights are stored plus 128 and a sum starts from a value that takes this back. Without
VNNI, x86 keeps two 16-bit sums in a lane, which `quantise.py` keeps from overflowing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from phonespot.kernels.cpu.features import FEATURES
from phonespot.kernels.cpu.simd import integers, pick


class Dot(NamedTuple):
    name: str
    needs: tuple[str, ...]  # LLVM's names of CPU features
    lanes: int
    weight_offset: int
    sum_bits: int
    add_products: Callable[[Any, Any, Any, Any], Any]  # (builder, sums, weights, inputs)
    multiply: Callable[[Any, Any, Any], Any]  # (builder, sums, factors), to 32 bits


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _split(builder: Any, vector: Any, bits: int) -> Any:
    return builder.bitcast(vector, integers(bits, vector.type.count * 32 // bits))


def _held(builder: Any, sums: Any) -> Any:
    """Empty assembly. Without it LLVM turns the chains of sums into trees, which spill."""
    return builder.asm(ir.FunctionType(sums.type, [sums.type]), "", "=v,0", [sums], True)


def _vnni(name: str, needs: tuple[str, ...], lanes: int) -> Dot:
    def add_products(builder: Any, sums: Any, weights: Any, inputs: Any) -> Any:
        function = f"llvm.x86.avx512.vpdpbusd.{32 * lanes}"
        return _call(builder, function, sums.type, sums, weights, inputs)

    return Dot(name, needs, lanes, 128, 32, add_products, ir.IRBuilder.mul)


def _pairwise(name: str, feature: str, lanes: int, of_bytes: str, of_words: str) -> Dot:
    def add_products(builder: Any, sums: Any, weights: Any, inputs: Any) -> Any:
        words, operands = _split(builder, sums, 16), (weights, inputs)
        pairs = _call(builder, of_bytes, words.type, *(_split(builder, v, 8) for v in operands))
        return _held(builder, builder.bitcast(builder.add(words, pairs), sums.type))

    def multiply(builder: Any, sums: Any, factors: Any) -> Any:
        words = (_split(builder, vector, 16) for vector in (sums, factors))
        return _call(builder, of_words, sums.type, *words)

    return Dot(name, (feature,), lanes, 128, 16, add_products, multiply)


def _add_sdot(builder: Any, sums: Any, weights: Any, inputs: Any) -> Any:
    operands = (_split(builder, vector, 8) for vector in (weights, inputs))
    return _call(builder, "llvm.aarch64.neon.sdot.v4i32.v16i8", sums.type, sums, *operands)


def _add_widening(builder: Any, sums: Any, weights: Any, inputs: Any) -> Any:
    """NEON's `smlal`. Until `_multiply_widened`, each byte has a 16-bit sum of its own."""
    wide = integers(16, 4 * weights.type.count)
    products = builder.mul(*(builder.sext(_split(builder, v, 8), wide) for v in (weights, inputs)))
    return builder.add(sums, products) if sums.type == wide else products  # they start from 0


def _add_neighbours(builder: Any, vector: Any) -> Any:
    count = vector.type.count
    return builder.add(*(pick(builder, vector, range(first, count, 2)) for first in (0, 1)))


def _multiply_widened(builder: Any, sums: Any, factors: Any) -> Any:
    halves = _add_neighbours(builder, sums)
    whole = _add_neighbours(builder, builder.sext(halves, integers(32, halves.type.count)))
    return builder.mul(whole, factors)


def _add_portably(builder: Any, sums: Any, weights: Any, inputs: Any) -> Any:
    """The low bytes of 16-bit words, and then the high ones: no lane changes its place."""
    left, right = _split(builder, weights, 16), _split(builder, inputs, 16)
    words, eight = _split(builder, sums, 16), left.type(8)
    for a, b in ((builder.shl(left, eight), builder.shl(right, eight)), (left, right)):
        words = builder.add(words, builder.mul(builder.ashr(a, eight), builder.ashr(b, eight)))
    return builder.bitcast(words, sums.type)


def _multiply_portably(builder: Any, sums: Any, factors: Any) -> Any:
    count = 2 * sums.type.count
    wide = (builder.sext(_split(builder, v, 16), integers(32, count)) for v in (sums, factors))
    return _add_neighbours(builder, builder.mul(*wide))


# The fastest first.
DOTS = (
    _vnni("AVX-512 VNNI", ("avx512vnni",), 16),
    _vnni("AVX-VNNI", ("avxvnni",), 8),
    _pairwise(
        "AVX-512",
        "avx512bw",
        16,
        "llvm.x86.avx512.pmaddubs.w.512",
        "llvm.x86.avx512.pmaddw.d.512",
    ),
    _pairwise("AVX2", "avx2", 8, "llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx2.pmadd.wd"),
    _pairwise("SSSE3", "ssse3", 4, "llvm.x86.ssse3.pmadd.ub.sw.128", "llvm.x86.sse2.pmadd.wd"),
    Dot("NEON dot product", ("dotprod",), 4, 0, 32, _add_sdot, ir.IRBuilder.mul),
    Dot("NEON", ("neon",), 4, 0, 32, _add_widening, _multiply_widened),
    Dot("portable", (), 4, 0, 16, _add_portably, _multiply_portably),
)


def best_dot(features: str) -> Dot:
    """`features` is in LLVM's form, such as "+avx2,-avx512f"."""
    return next(dot for dot in DOTS if {f"+{n}" for n in dot.needs} <= set(features.split(",")))


DOT = best_dot(FEATURES)
