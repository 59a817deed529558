"""The dense Hessians of many controls, as sparse factors.

On a radial feeder the loss is a sum over branches of the square of the power beyond each. So a Hessian is
close to Σ weight·y², where a control's y is its own move plus shares of the y of a few others. That is
Vecchia's approximation. A quadratic program's time then grows with the number of controls, and not its cube.
"""

from typing import NamedTuple

import numpy as np

from netbess.arrays import Floats, Ints
from netbess.dispatch.tolerances import FACTOR_MISS, FACTOR_RIDGE, LEAST_EXPLAINED, MOST_PARENTS


class Factors(NamedTuple):
    """y[parent] = its control's move + Σ share·y[child], over the links."""

    dense: Floats  # the Hessians that they stand for
    child: Ints  # these two are by link
    parent: Ints
    share: Floats  # (step, link)
    weight: Floats  # (step, control)


def sparse_factors(hessians: Floats) -> Factors | None:
    """Return factors of the convex Hessians (step, control, control), or None if none fit well enough."""
    count, identity = hessians.shape[1], np.eye(hessians.shape[1])
    sizes = np.maximum(np.einsum("tii->t", hessians) / count, np.finfo(np.float32).tiny)
    alike = hessians / sizes[:, None, None] + FACTOR_RIDGE * identity  # as units may share a bus
    mean = alike.mean(axis=0)
    order, links, shares = np.argsort(np.diag(mean), kind="stable"), [], []
    weight = np.einsum("tii->ti", alike).copy()
    for place, control in enumerate(order.tolist()):
        parents = _parents(mean, control, order[:place])
        across = alike[:, parents, control]
        shares.append(np.linalg.solve(alike[:, parents[:, None], parents], across[:, :, None])[:, :, 0])
        weight[:, control] -= np.vecdot(shares[-1], across)
        links += [(control, parent) for parent in parents.tolist()]
    (child, parent), share = np.array(links, np.intp).reshape(-1, 2).T, np.hstack(shares)

    whitening = np.tile(identity, (len(alike), 1, 1))
    whitening[:, child, parent] = -share
    whitening /= np.sqrt(weight)[:, :, None]
    if np.abs(np.linalg.eigvalsh(whitening @ alike @ whitening.transpose(0, 2, 1)) - 1).max() > FACTOR_MISS:
        return None
    return Factors(hessians, child, parent, share, weight * sizes[:, None])


def _parents(mean: Floats, control: int, earlier: Ints) -> Ints:
    """Pick earlier controls one by one, each of which explains the most of what is left of this one."""
    among, picked, columns = np.append(earlier, control), [], np.zeros((0, len(earlier) + 1))
    left, across = np.diag(mean)[among], mean[among, control]
    for _ in range(min(MOST_PARENTS, len(earlier))):
        explained = across[:-1] ** 2 / np.maximum(left[:-1], FACTOR_RIDGE)
        if explained[best := int(explained.argmax())] < LEAST_EXPLAINED * left[-1]:
            break
        column = (mean[among, among[best]] - columns[:, best] @ columns) / np.sqrt(left[best])
        left, across, columns = left - column**2, across - column * column[-1], np.vstack([columns, column])
        picked.append(among[best])
    return np.array(picked, np.intp)
