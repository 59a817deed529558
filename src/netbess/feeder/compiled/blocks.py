"""Moving steps into a block and out of it, and the voltages that a block's currents make."""

import zlib
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.factors import Operations, Solve

Function = TypeVar("Function")

BLOCK = 32  # steps; more would leave the processor's cache
_FOLDER = Path(__file__).parent
_SOURCES = (
    *sorted(_FOLDER.glob("*.py")),
    _FOLDER.with_name("precision.py"),
    _FOLDER.with_name("load_curves.py"),
)
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))


def compiled(function: Function) -> Function:
    """Compile with NaN and infinity kept, but sums and products free to be fused and reordered."""
    # numba's cache doesn't see a change in a function that another file's calls, so their names must.
    function.__qualname__ += f"_{_VERSION}"  # type: ignore[attr-defined]
    options: Any = {"fastmath": {"contract", "reassoc", "arcp"}, "error_model": "numpy", "nogil": True}
    return numba.njit(cache=True, **options)(function)


@compiled
def load(block: Floats, values: Complexes, rows: Ints) -> None:
    """Fill a block with these rows of values (step, port)."""
    width = len(rows)
    for port in range(values.shape[1]):
        for k in range(width):
            value = values[rows[k], port]
            block[port, k], block[port, width + k] = value.real, value.imag


@compiled
def unload(block: Floats, ports: Ints, values: Complexes, first: int) -> None:
    """Write these ports of a block into values (step, port), from the row `first` on."""
    width = block.shape[1] // 2
    for at in range(len(ports)):
        port = ports[at]
        for k in range(width):
            values[first + k, at] = complex(block[port, k], block[port, width + k])


@compiled
def eliminate(operations: Operations, block: Floats) -> None:
    """Take each factor times its source's row off its target's row, in order."""
    width = np.uint64(block.shape[1] // 2)
    targets, sources, factors = operations
    for at in range(len(factors)):
        target, source, a, b = targets[at], sources[at], factors[at].real, factors[at].imag
        for k in range(width):
            real, imag = block[source, k], block[source, width + k]
            block[target, k] -= a * real - b * imag
            block[target, width + k] -= a * imag + b * real


@compiled
def at_core(solve: Solve, matrices: Complexes, which: Ints, current: Floats) -> Complexes:
    """Gather a block's currents at the core, and return each step's matrix times them (core node, step)."""
    eliminate(solve.forward, current)
    width, size = len(which), len(solve.core)
    found = np.empty((size, width), np.complex128)
    gathered = np.ones(size + 1, np.complex128)  # the last multiplies what the source adds
    for k in range(width):
        for at in range(size):
            gathered[at] = complex(current[solve.core[at], k], current[solve.core[at], width + k])
        matrix = matrices[which[k]]
        for row in range(size):
            total = 0j
            for at in range(size + 1):
                total += matrix[row, at] * gathered[at]
            found[row, k] = total
    return found


@compiled
def spread(solve: Solve, core_voltage: Complexes, current: Floats, voltage: Floats) -> None:
    """Work out every port's voltage from the core's, and from the currents as `at_core` left them."""
    width = np.uint64(core_voltage.shape[1])
    targets, sources, factors = solve.diagonal
    for at in range(len(factors)):
        target, source, a, b = targets[at], sources[at], factors[at].real, factors[at].imag
        for k in range(width):
            real, imag = current[source, k], current[source, width + k]
            voltage[target, k], voltage[target, width + k] = a * real - b * imag, a * imag + b * real
    for at in range(len(solve.core)):
        for k in range(width):
            value = core_voltage[at, k]
            voltage[solve.core[at], k], voltage[solve.core[at], width + k] = value.real, value.imag
    voltage[len(factors) + len(solve.core) :] = 0
    eliminate(solve.backward, voltage)
