import re

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from llvmlite import ir

from phonespot.kernels.acoustic import int8_product, quantise
from phonespot.kernels.acoustic.int8_product import Linear, emit_sums, multiply
from phonespot.kernels.acoustic.quantise import MAX_INPUTS, Quantised
from phonespot.kernels.cpu.dot_instructions import DOTS, best_dot
from phonespot.kernels.cpu.features import with_arm_flags
from phonespot.kernels.cpu.simd import integers, pick

BY_NAME = {dot.name: dot for dot in DOTS}
HOST = llvm.get_host_cpu_features()


def product(x, weights, scales=None, bias=None, kernels=(quantise.quantise, multiply)):
    ones = np.ones(len(weights), np.float32)
    layer = Linear.of(
        weights, ones if scales is None else scales, 0 * ones if bias is None else bias
    )
    room = Quantised.room(*x.shape)
    out = np.zeros((len(room.steps), len(layer.bias)), np.float32)
    quantise_rows(kernels[0], x, layer.limit, room)
    kernels[1](room, len(x), layer, out)
    return out[: len(x), : len(weights)]


@numba.njit
def quantise_rows(quantise_row, x, limit, room):
    for row in range(len(x)):
        quantise_row(x, row, x.shape[1], limit, room, row)


def random_layer(rows, inputs, outputs):
    rng = np.random.default_rng(0)
    weights = rng.normal(0, 35, (outputs, inputs)).clip(-127, 127).astype(np.int8)
    return rng.standard_normal((rows, inputs), np.float32), weights


@pytest.mark.parametrize("size", [(1, 32, 1), (16, 384, 42), (65, 192, 48)])
def test_it_is_close_to_the_float_product(size):
    x, weights = random_layer(*size)
    scales, bias = np.random.default_rng(1).standard_normal((2, len(weights)), np.float32)
    error = product(x, weights, scales, bias) - (x @ (weights * scales[:, None]).T + bias)
    assert np.abs(error / scales).max() < 0.08 * 35 * x.shape[1] ** 0.5


def test_a_large_activation_coarsens_only_its_block():
    x, weights = random_layer(8, 384, 32)
    x[:, 5], weights[:, :32] = 100, 0
    assert (product(x, weights) - x @ weights.T).std() < 0.03 * (x @ weights.T).std()


def test_a_row_does_not_depend_on_the_others():
    x, weights = random_layer(7, 64, 20)
    assert np.array_equal(product(x, weights)[5], product(x[5:6], weights)[0])


@pytest.mark.parametrize("value", [0, -1, 3e4])
@pytest.mark.parametrize("spacing", [1, 4, 32])
def test_the_worst_inputs_overflow_nothing(value, spacing):
    x = np.zeros((1, MAX_INPUTS), np.float32)
    x[:, ::spacing] = x[:, 1::spacing] = value
    weights = np.repeat(np.array([[127], [-127]], np.int8), MAX_INPUTS, axis=1)
    np.testing.assert_allclose(product(x, weights), x @ weights.T, rtol=0.04)


@pytest.mark.parametrize("inputs", [48, MAX_INPUTS + 32])
def test_other_widths_are_refused(inputs):
    with pytest.raises(ValueError, match=f"multiple of 32 inputs up to 4096, not {inputs}"):
        product(*random_layer(1, inputs, 1))


def emulated(dot):
    """What the manuals say that `vpdpbusd` and `sdot` do, in instructions that every CPU has."""

    def add_products(builder, sums, weights, inputs):
        count, widen = 4 * dot.lanes, builder.zext if dot.weight_offset else builder.sext
        left, right = (builder.bitcast(v, integers(8, count)) for v in (weights, inputs))
        wide = integers(32, count)
        products = builder.mul(widen(left, wide), builder.sext(right, wide))
        for first in range(4):
            sums = builder.add(sums, pick(builder, products, range(first, count, 4)))
        return sums

    return dot._replace(add_products=add_products)


@pytest.mark.parametrize("name", ["AVX-VNNI", "NEON dot product", "NEON", "SSSE3", "portable"])
def test_every_kind_of_cpu_gives_the_same_bits(name, monkeypatch):
    dot, (x, weights) = BY_NAME[name], random_layer(6, 96, 40)
    expected = product(x, weights)
    if name != "NEON" and not all(HOST.get(feature) for feature in dot.needs):  # it is plain IR
        dot = emulated(dot) if dot.sum_bits == 32 else pytest.skip(f"this CPU lacks {name}")
    monkeypatch.setattr(int8_product, "DOT", dot)
    monkeypatch.setattr(int8_product, "TILE_COLUMNS", 2 * dot.lanes)
    monkeypatch.setattr(quantise, "_WEIGHT_OFFSET", dot.weight_offset)
    monkeypatch.setattr(quantise, "_HAS_SHORT_SUMS", dot.sum_bits == 16)
    afresh = [numba.njit(kernel.py_func) for kernel in (quantise.quantise, multiply)]
    assert np.array_equal(product(x, weights, kernels=afresh), expected)


@pytest.mark.parametrize(
    ("architecture", "cpu", "features", "instruction"),
    [
        ("x86_64", "znver4", "+ssse3,+avx2,+avx512bw,+avx512vnni,-avxvnni", "vpdpbusd.*zmm"),
        ("x86_64", "alderlake", "+ssse3,+avx2,-avx512bw,-avx512vnni,+avxvnni", "vpdpbusd.*ymm"),
        ("x86_64", "skylake-avx512", "+ssse3,+avx2,+avx512bw,-avx512vnni", "vpmaddubsw.*zmm"),
        ("x86_64", "haswell", "+ssse3,+avx2,-avx512bw,-avxvnni", "vpmaddubsw.*ymm"),
        ("x86_64", "silvermont", "+ssse3,-avx2", "pmaddubsw.*xmm"),
        ("aarch64", "cortex-a76", "+neon,+dotprod", "sdot"),
        ("aarch64", "cortex-a53", "+neon,-dotprod", r"smlal\s+v\d+\.8h"),
    ],
)
def test_a_cpu_gets_the_best_instruction_that_it_has(architecture, cpu, features, instruction):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(f"{architecture}-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip(f"this LLVM has no {architecture} back end")
    dot, module, byte = best_dot(features), ir.Module(), ir.IntType(8).as_pointer()
    results = integers(32, dot.lanes).as_pointer()
    kinds = [ir.IntType(32).as_pointer(), byte, ir.IntType(64), byte, results]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), kinds), "tile")
    builder = ir.IRBuilder(function.append_basic_block())
    for n, sums in enumerate(emit_sums(builder, dot, *function.args[:4]).values()):
        builder.store(sums, builder.gep(function.args[4], [ir.IntType(32)(n)]))
    builder.ret_void()
    assembly = target.create_target_machine(cpu).emit_assembly(llvm.parse_assembly(str(module)))
    assert re.search(instruction, assembly)


@pytest.mark.parametrize(("has_dot", "name"), [(True, "NEON dot product"), (False, "NEON")])
@pytest.mark.parametrize("from_llvm", ["", "+aes,+crc,+fp-armv8,+neon", "-aes,-sve"])
def test_an_arm_cpu_is_known_by_its_own_flags(from_llvm, has_dot, name):
    assert best_dot(with_arm_flags(from_llvm, {"ASIMD": True, "ASIMDDP": has_dot})).name == name
