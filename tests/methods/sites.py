"""The same small case on one bus and on a feeder."""

import pandapower as pp
import pytest
from builders import on_feeder, radial_feeder, single_bus


def short_line(price=None, load_kw=0, battery=None, **tables):
    """Return `single_bus`'s study with all at the end of a line, so short that its loss is under 0.001 %."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.001, 0, 0, max_i_ka=1)
    pp.create_load(net, 1, 0.001)
    for kind in {"generator", "pv", "wind"} & tables.keys():
        tables[kind] = [{"bus": 1} | unit for unit in tables[kind]]
    return on_feeder(net, price, load_kw, battery, **tables)


def lossy_feeder(price, profile, battery, **tables):
    """Return a study of five buses, from 0, with a peak load of 300 kW."""
    return on_feeder(radial_feeder(5, load_kw=300), price, profile, battery, **tables)


on_both = pytest.mark.parametrize("site", [single_bus, short_line])
