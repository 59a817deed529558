"""A program that holds the network, as linear rows under which a known optimum is still the optimum.

Tangents alone leave the cost flat round that optimum, so a solver could end anywhere on the flat. The load
flow's curvature is therefore priced too, by chords that meet at the optimum.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.linearise.coupling import Coupling, Point, Watch
from netbess.dispatch.linearise.tangents import Tangents
from netbess.dispatch.program import Program
from netbess.dispatch.solve.endings import Deadline
from netbess.dispatch.solve.refine import Refiner
from netbess.dispatch.solve.relaxation import Relaxation
from netbess.dispatch.solve.solution import Solution
from netbess.dispatch.solve.solver import held_commitment
from netbess.dispatch.solve.tree import Tree
from netbess.dispatch.tolerances import CHORDS, FLAT_SHARE, MOST_ROUNDS, MOST_WATCHED, NOISE
from netbess.feeder.model import BusId


def linearised(program: Program, buses: Sequence[BusId | None], solution: Solution) -> tuple[Program, bool]:
    """Return the program with the network's rows, and whether no schedule in it beats the solution."""
    coupling = Coupling(program, buses, solution.positions)
    coupling.tied["load_kw"] = coupling.need.load_kw  # even if no row has it yet, since the caller's may
    point, refiner = coupling.flow(solution.x), Refiner(coupling)
    assert point is not None
    refiner.refine(point, *held_commitment(program, point.x, program.lower, program.upper), point.x, np.inf)
    tangents = Tangents(coupling, point, {*refiner.tangents(point).watches, *_nearest(coupling, point)})
    linear = _with_tangents(program, tangents, np.arange(len(tangents.keys)), point.x)
    linear = _with_curvature(linear, coupling.controls, refiner.hessians(tangents), point.x)

    gap = program.window.site.settings.solver.gap
    cutoff = point.merit - max(gap * abs(point.merit), NOISE)
    for _ in range(MOST_ROUNDS):
        rival = Tree(Relaxation(linear)).search(linear.lower, linear.upper, cutoff, gap, Deadline(), False).x
        if rival is None:
            return linear, True
        if (narrower := _without(linear, coupling, rival[: len(point.x)], point.x)) is None:
            break
        linear = narrower
    return linear, False


def _nearest(coupling: Coupling, point: Point) -> Iterator[Watch]:
    """Yield each limit's worst element in each step, and the next few if they are near it too."""
    for number, (limit, excess) in enumerate(zip(coupling.limits, point.excess, strict=True)):
        for step, elements in enumerate(np.argsort(-excess, axis=1)[:, :MOST_WATCHED].tolist()):
            for rank, element in enumerate(elements):
                if excess[step, element] > (-limit.near if rank else -np.inf):
                    yield Watch(number, step, (element,))


def _with_tangents(program: Program, tangents: Tangents, rows: Ints, best: Floats) -> Program:
    """Add some tangents. A limit's is moved, if need be, so that `best` keeps to it."""
    columns, factors, level = tangents.columns[rows], tangents.factors[rows], -tangents.intercept[rows]
    tied, at_best = rows < tangents.equalities, (factors * best[columns]).sum(axis=1)
    for name, own, lower, upper in (
        ("the network: load flow", tied, level, level),
        ("the network: limits", ~tied, np.full(len(rows), -np.inf), np.maximum(level, at_best)),
    ):
        program = program.with_rows(name, program.rows_of(columns[own], factors[own], lower[own], upper[own]))
    return program


def _with_curvature(program: Program, controls: Ints, hessians: Floats, best: Floats) -> Program:
    """Cut the move along each eigenvector of each step's Hessian into pieces, each dearer than the last."""
    if not controls.size:
        return program
    span = np.minimum(program.upper - program.lower, 2 * np.abs(_ratings(program, controls)).max())[controls]
    free = span > 0
    values, vectors = np.linalg.eigh(hessians * free[:, :, None] * free[:, None, :])
    steps, which = np.nonzero(values > FLAT_SHARE * np.abs(values).max())
    directions = vectors[steps, :, which]
    knots = np.outer((np.abs(directions) * span[steps]).sum(axis=1), [0, *0.5 ** np.arange(CHORDS)[::-1]])
    prices, lengths = values[steps, which, None] * (knots[:, 1:] + knots[:, :-1]) / 2, np.diff(knots)
    lengths[:, -1] = np.inf

    pieces = len(program.cost) + np.arange(2 * prices.size).reshape(len(steps), 2 * CHORDS)
    of_step = np.repeat(steps % len(program.window), 2 * CHORDS)
    program = program.with_columns(np.tile(prices, 2).ravel(), 0.0, np.tile(lengths, 2).ravel(), of_step)
    columns = np.hstack([controls[steps], pieces])
    factors = np.hstack([directions, np.tile(np.repeat([-1.0, 1.0], CHORDS), (len(steps), 1))])
    level = (directions * best[controls[steps]]).sum(axis=1)
    return program.with_rows("the network: curvature", program.rows_of(columns, factors, level, level))


def _ratings(program: Program, controls: Ints) -> Floats:
    """Return the finite bounds on the controls and on the stores' power, whose output has none of its own."""
    ends = [program.lower[controls], program.upper[controls]]
    ends += [store.power_kw.at(program.upper) for store in program.handles.stores]
    return np.nan_to_num(np.concatenate(ends, axis=None), posinf=0, neginf=0)


def _without(linear: Program, coupling: Coupling, rival: Floats, best: Floats) -> Program | None:
    """Rule out a schedule that only seems better: by the limits that it breaks, or else by its commitment."""
    if point := coupling.flow(rival):
        tangents = Tangents(coupling, point, coupling.watches(point))
        rows = np.arange(tangents.equalities, len(tangents.keys))
        at_best, at_rival = ((tangents.factors * x[tangents.columns]).sum(axis=1) for x in (best, rival))
        if len(rows := rows[(at_rival - np.maximum(-tangents.intercept, at_best))[rows] > NOISE]):
            return _with_tangents(linear, tangents, rows, best)
    columns = linear.commitment
    on = rival[columns] > 0.5
    if np.array_equal(on, best[columns] > 0.5):
        return None
    other = linear.rows_of(columns[None], (1.0 - 2 * on)[None], 1.0 - on.sum(), np.inf)
    return linear.with_rows("the network: commitments that are worse on the load flow", other)
