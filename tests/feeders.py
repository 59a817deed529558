"""Small networks for the tests of feeders, and their load flow by pandapower alone."""

import copy

import numpy as np
import pandapower as pp

from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.given import Given
from netbess.feeder.network import read_network
from netbess.feeder.saved import empty_net, quietly
from netbess.feeder.saved_flow import describe_flow


def add_line(net, a, b, r_ohm=0.8, x_ohm=0.5, nf=0.0, ka=0.3, **more):
    return pp.create_line_from_parameters(net, a, b, 1.0, r_ohm, x_ohm, nf, ka, **more)


def chain(buses=(0, 1, 2, 3), kw=400, kvar=150):
    """Return an 11 kV chain, supplied at its first bus and loaded at the others."""
    net = empty_net()
    pp.create_buses(net, len(buses), 11.0, index=list(buses))
    pp.create_ext_grid(net, buses[0])
    pp.create_lines_from_parameters(net, buses[:-1], buses[1:], 1.0, 0.8, 0.5, 0.0, 0.3)
    pp.create_loads(net, buses[1:], kw / 1000, kvar / 1000)
    return net


def with_transformer(shift_degree=150):
    """Return a chain with a low-voltage bus, numbered 4, off its end."""
    net = chain()
    pp.create_bus(net, 0.4)
    pp.create_transformer_from_parameters(net, 3, 4, 0.63, 11, 0.41, 1.1, 5, 1.2, 0.3, shift_degree)
    pp.create_load(net, 4, 0.3, 0.1)
    return net


def with_shares(net, z=0, i=0):
    net.load[["const_z_p_percent", "const_z_q_percent"]] = float(z)
    net.load[["const_i_p_percent", "const_i_q_percent"]] = float(i)
    return net


def figures(source, **given):
    """Return the figures of `netbess flow`, without the notes and what was understood."""
    found = describe_flow(read_network(source, given=Given(**given)))
    return {key: value for key, value in found.items() if key not in ("notes", "understood")}


def flow_of(feeder, kva_by_bus=None):
    injection = np.zeros((1, feeder.node_count), complex)
    for bus, kva in (kva_by_bus or {}).items():
        injection[0, feeder.node_of(bus)] += kva
    return solve_flow(feeder, demand_of(feeder), injection)


def by_runpp(net):
    """Return a solved copy."""
    net = copy.deepcopy(net)
    with quietly():
        pp.runpp(net, numba=False, tolerance_mva=1e-10, max_iteration=50)
    return net


def branch_loss_kw(solved):
    return 1000 * sum(solved[f"res_{kind}"].pl_mw.sum() for kind in ("line", "trafo", "trafo3w", "impedance"))
