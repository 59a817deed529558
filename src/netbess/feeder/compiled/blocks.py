"""Moving steps into a block and out of it, and the voltages that a block's currents make."""

import zlib
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.compiled.lanes import WIDTH, get, put
from netbess.feeder.factors import Operations, Solve

Function = TypeVar("Function")

_FOLDER = Path(__file__).parent
_SOURCES = (
    *sorted(_FOLDER.glob("*.py")),
    _FOLDER.with_name("precision.py"),
    _FOLDER.with_name("load_curves.py"),
)
_VERSION = zlib.crc32(b"".join(path.read_bytes() for path in _SOURCES))

# Once glibc has seen so large an array go, it keeps freed memory for the next ones. Otherwise a fifth of a
# large feeder's time goes on fresh pages.
np.empty(31 * 2**20, np.uint8)


def compiled(function: Function) -> Function:
    """Compile with NaN and infinity kept, but sums and products free to be fused."""
    # numba's cache doesn't see a change in a function that another file's calls, so their names must.
    function.__qualname__ += f"_{_VERSION}"  # type: ignore[attr-defined]
    options: Any = {"fastmath": {"contract", "arcp"}, "error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, so each run compiles
        return numba.njit(**options)(function)


@compiled
def new_block(count: int) -> Floats:
    """Return phasors of 0 at so many ports, each starting at a line of the processor's cache."""
    memory = np.zeros((2 * count + 1) * WIDTH)
    first = -np.intp(memory.ctypes.data // 8) % WIDTH
    return memory[first : first + 2 * count * WIDTH].reshape((np.intp(count), 2, WIDTH))


@compiled
def row_of(first: int, lane: int, count: int, rows: int) -> int:
    """Return a lane's row. The last of `count` steps fills a block up, and the steps go round the rows."""
    return min(first + lane, count - 1) % rows


@compiled
def load(block: Floats, values: Complexes, first: int, count: int) -> None:
    """Fill a block with values (row, port), for those of `count` steps from `first` on."""
    rows = np.empty(WIDTH, np.uintp)
    for lane in range(WIDTH):
        rows[lane] = row_of(first, lane, count, len(values))
    for port in range(values.shape[1]):
        for lane in range(WIDTH):
            value = values[rows[lane], port]
            block[port, 0, lane], block[port, 1, lane] = value.real, value.imag


@compiled
def unload(block: Floats, values: Complexes, first: int) -> None:
    """Write a block into values (step, port), from the step `first` on."""
    own = values[first : first + WIDTH]
    for port in range(own.shape[1]):
        for lane in range(len(own)):
            own[lane, port] = complex(block[port, 0, lane], block[port, 1, lane])


@compiled
def eliminate(operations: Operations, block: Floats) -> None:
    """Take each factor times its source's row off its target's row, in order."""
    targets, sources, factors = operations
    for at in range(len(factors)):
        put(block, targets[at], get(block, targets[at]) - factors[at] * get(block, sources[at]))


@compiled
def load_matrices(block: Floats, matrices: Complexes, which: Ints, first: int, count: int) -> None:
    """Fill a block with the entries of each step's matrix at the core."""
    flat = matrices.reshape((len(matrices), -1))
    for lane in range(WIDTH):
        own = which[row_of(first, lane, count, len(which))]
        for at in range(flat.shape[1]):
            block[at, 0, lane], block[at, 1, lane] = flat[own, at].real, flat[own, at].imag


@compiled
def at_core(solve: Solve, matrices: Floats, current: Floats, found: Floats) -> None:
    """Gather a block's currents at the core, and find the matrices times them and a 1, by core node."""
    eliminate(solve.forward, current)
    core = solve.core
    for row in range(len(core)):
        first = row * (len(core) + 1)
        total = get(matrices, first + len(core))
        for at in range(len(core)):
            total += get(matrices, first + at) * get(current, core[at])
        put(found, row, total)


@compiled
def spread(solve: Solve, core_voltage: Floats, current: Floats, voltage: Floats) -> None:
    """Work out all voltages from the core's and from the currents that `at_core` left, and clear those."""
    (targets, sources, factors), core = solve.diagonal, solve.core
    for at in range(len(factors)):
        put(voltage, targets[at], factors[at] * get(current, sources[at]))
        put(current, sources[at], 0j)
    for at in range(len(core)):
        put(voltage, core[at], get(core_voltage, at))
        put(current, core[at], 0j)
    for port in range(len(factors) + len(core), len(voltage)):
        put(voltage, port, 0j)
        put(current, port, 0j)
    eliminate(solve.backward, voltage)
