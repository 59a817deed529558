"""Plain bus, load and line tables, in ohms and kW, as a pandapower network."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandapower as pp
from scipy import sparse

from netbess.arrays import Bools, Floats, Ints
from netbess.errors import InputError, counted
from netbess.feeder.model import BusId
from netbess.feeder.readers.table_buses import BusList, flags, marked_sources, nominal_kv, refuse_strangers
from netbess.feeder.readers.table_columns import PER_LENGTH, Columns
from netbess.feeder.saved import Saved, check_size, empty_net, geo_point
from netbess.files.table import Table

_POWERS = "kw kvar kva pf gen_kw gen_kvar capacitor"
_OF_BUSES = f"bus label type slack kv vm_pu min_vm_pu max_vm_pu east north base_mva {_POWERS}"
_OF_LINES = "from to r x length amps rating closed open parallel kv base_mva numbering c b kw kvar kva pf"


def read_tables(tables: Mapping[str, Table], name: str, files: tuple[Path, ...]) -> Saved:
    """Return the feeder of a table of "lines" and, if there are any, of "buses" and of "loads"."""
    check_size(name, "line", len(tables["lines"].rows))
    lines = Columns(tables["lines"], _OF_LINES)
    lines.require("from", "to", "r", "x")
    if not lines.table.rows:
        raise InputError(f"{lines.table.name}: the table has no lines")
    by_bus = {role: _bus_columns(tables[role]) for role in ("buses", "loads") if role in tables}
    bus_list = BusList()
    rows = [bus_list.rows(columns, "bus") for columns in by_bus.values()]
    listed_count = len(set(rows[0])) if rows else 0
    ends = _ends(lines, bus_list)
    if "buses" in by_bus:
        _refuse_repeats(by_bus["buses"], rows[0])
        refuse_strangers(lines, ends, listed_count, tables["buses"].name)
    everything, at = [*by_bus.values(), lines], [*rows, ends["to"]]

    net = empty_net(_base_mva(everything))
    pp.create_buses(net, len(bus_list.ids), nominal_kv(everything, at, bus_list.ids))
    notes = _add_lines(net, lines, ends)
    _add_loads(net, everything, at, name)
    for columns, buses in zip(by_bus.values(), rows, strict=True):
        _add_bus_details(net, columns, buses)
    notes += _add_sources(net, everything, at, ends, bus_list.ids)
    notes += [note for columns in everything for note in columns.closing_notes()]
    return Saved(net, name, notes, files, tuple(bus_list.ids))


def _bus_columns(table: Table) -> Columns:
    columns = Columns(table, _OF_BUSES)
    if "bus" not in columns and "label" in columns:
        columns.found["bus"] = columns.found["label"]
    columns.require("bus")
    return columns


def _ends(lines: Columns, bus_list: BusList) -> dict[str, Ints]:
    ends = {key: bus_list.rows(lines, key) for key in ("from", "to")}
    lines.refuse("to", ends["from"] == ends["to"], "is the bus at which this line starts")
    return ends


def _refuse_repeats(buses: Columns, rows: Ints) -> None:
    repeated = np.ones(len(rows), bool)
    repeated[np.unique(rows, return_index=True)[1]] = False
    buses.refuse("bus", repeated, "has an earlier row too; sum them, or list loads in a table named loads")


def _base_mva(tables: list[Columns]) -> float:
    """Return the base of the columns in per unit, if there are any."""
    given = {mva for columns in tables for mva in columns.numbers("base_mva") if not np.isnan(mva)}
    for columns in tables:
        for key in ("r", "x", "b", "kw", "kvar", "gen_kw", "gen_kvar"):
            if _is_per_unit(columns, key) and (len(given) != 1 or min(given) <= 0):
                raise InputError(
                    f'{columns.table.name}: values in per unit need a column "base_mva" '
                    "with one positive value; or give them in ohms and kW"
                )
    return float(min(given, default=1.0))


def _is_per_unit(columns: Columns, key: str) -> bool:
    return key in columns and columns.unit(key) in ("pu", "percent")


def _add_lines(net: pp.pandapowerNet, lines: Columns, ends: dict[str, Ints]) -> list[str]:
    kv, to_kv = (net.bus.vn_kv.to_numpy()[buses] for buses in ends.values())
    lines.refuse(
        "to",
        kv != to_kv,
        "has another kv than this line's start; transformers need a pandapower or MATPOWER file",
    )
    base_ohm = kv**2 / net.sn_mva
    r_ohm, x_ohm = (_of_whole_line(lines, key, base_ohm, blank=None) for key in ("r", "x"))
    lines.refuse("r", r_ohm < 0, "is a negative resistance")
    microsiemens = _of_whole_line(lines, "b", 1e6 / base_ohm, blank=0.0)
    closed = flags(lines, "closed", blank=True) & ~flags(lines, "open", blank=False)
    parallel = lines.numbers("parallel", blank=1.0)
    lines.refuse("parallel", (parallel < 1) | (parallel % 1 > 0), "must be a whole number, 1 or more")
    pp.create_lines_from_parameters(
        net,
        ends["from"],
        ends["to"],
        length_km=1.0,
        r_ohm_per_km=r_ohm,
        x_ohm_per_km=x_ohm,
        c_nf_per_km=_of_whole_line(lines, "c", base_ohm, blank=0.0)
        + 1e3 * microsiemens / (2 * np.pi * net.f_hz),
        max_i_ka=_rating_a(lines, kv) / 1000,
        parallel=parallel,
        in_service=closed,
    )
    notes = [f"the lines' capacitance is taken at {net.f_hz:g} Hz"] if "c" in lines else []
    if loops := _loops(len(net.bus), ends, closed):
        many = counted(loops, "loop")
        notes.append(f'the closed lines form {many}; mark any tie line "open" in a column "status"')
    return notes


def _of_whole_line(lines: Columns, key: str, base: Floats, blank: float | None) -> Floats:
    """Return a quantity that may be given for the whole line, by length or in per unit."""
    values = lines.numbers(key, blank)
    if key not in lines or not values.any():
        return values
    if lines.unit(key) in PER_LENGTH:
        lines.require("length")
        length_km = lines.numbers("length", blank=None)
        lines.refuse("length", length_km < 0, "is a negative length")
        return values * length_km
    if "length" in lines and not lines.unit(key):
        raise InputError(
            f"{lines.table.name}: beside a length, {key} may be for the whole line or for each km; "
            f'name the column "{key}_ohm" or "{key}_ohm_per_km"'
        )
    return values * base if _is_per_unit(lines, key) else values


def _rating_a(lines: Columns, kv: Floats) -> Floats:
    """Return the lower of the ratings in amperes and in kVA, and NaN for none."""
    amps, rating = lines.numbers("amps"), lines.numbers("rating")
    for key, values in (("amps", amps), ("rating", rating)):
        lines.refuse(key, values < 0, "is a negative rating")
    if "rating" in lines and lines.unit("rating").endswith("va"):
        rating = rating / (np.sqrt(3) * kv)
    return np.fmin(amps, rating)


def _loops(count: int, ends: dict[str, Ints], closed: Bools) -> int:
    graph = sparse.coo_array(
        (closed[closed], (ends["from"][closed], ends["to"][closed])), shape=(count, count)
    )
    return int(closed.sum() - count + sparse.csgraph.connected_components(graph, directed=False)[0])


def _power(net: pp.pandapowerNet, columns: Columns, key: str) -> Floats:
    return columns.numbers(key, blank=0.0) * (1000 * net.sn_mva if _is_per_unit(columns, key) else 1)


def _add_loads(net: pp.pandapowerNet, tables: list[Columns], rows: list[Ints], name: str) -> None:
    """Take the loads of the last table by bus that has any, or else those at each line's receiving end."""
    order = [*reversed(range(len(tables) - 1)), -1]
    chosen = next((at for at in order if "kw" in tables[at] or "kva" in tables[at]), None)
    if chosen is None:
        headers = ", ".join(tables[order[0]].table.header[:20])
        raise InputError(f'{name}: no loads; the bus table needs a column "load_kw" (found: {headers})')
    columns = tables[chosen]
    if "kw" in columns and "kvar" in columns:
        kw, kvar = _power(net, columns, "kw"), _power(net, columns, "kvar")
    elif "kw" in columns and "pf" not in columns:
        kw, kvar = _power(net, columns, "kw"), np.zeros(len(rows[chosen]))
        columns.notes.append(
            f'{columns.table.name}: no column "load_kvar", so the loads draw no reactive power'
        )
    else:
        columns.require("pf")
        size, factor = _power(net, columns, "kw" if "kw" in columns else "kva"), columns.numbers("pf")
        columns.refuse("pf", (size != 0) & ~((factor > 0) & (factor <= 1)), "must be above 0 and at most 1")
        factor = np.where(size != 0, factor, 1.0)
        kw = size if "kw" in columns else size * factor
        kvar = kw * np.tan(np.arccos(factor))
    some = (kw != 0) | (kvar != 0)
    pp.create_loads(net, rows[chosen][some], kw[some] / 1000, kvar[some] / 1000)


def _add_bus_details(net: pp.pandapowerNet, columns: Columns, buses: Ints) -> None:
    for key in ("min_vm_pu", "max_vm_pu"):
        if key in columns:
            net.bus.loc[buses, key] = columns.numbers(key)
    if "east" in columns and "north" in columns:
        net.bus.loc[buses, "geo"] = list(map(geo_point, columns.numbers("east"), columns.numbers("north")))
    kw, kvar = _power(net, columns, "gen_kw"), _power(net, columns, "gen_kvar")
    if (some := (kw != 0) | (kvar != 0)).any():
        pp.create_sgens(net, buses[some], kw[some] / 1000, kvar[some] / 1000)
    kvar = columns.numbers("capacitor", blank=0.0)
    if (some := kvar != 0).any():
        pp.create_shunts(net, buses[some], -kvar[some] / 1000, vn_kv=net.bus.vn_kv.to_numpy()[buses[some]])


def _add_sources(
    net: pp.pandapowerNet, tables: list[Columns], rows: list[Ints], ends: dict[str, Ints], ids: list[BusId]
) -> list[str]:
    """Supply the marked buses; or else the one bus at which no line ends, or else the first."""
    marked, vm_pu = np.zeros(len(ids), bool), np.ones(len(ids))
    for columns, buses in zip(tables[:-1], rows, strict=False):
        is_source = marked_sources(columns)
        columns.refuse(
            "bus", is_source & ~np.isin(buses, [*ends.values()]), "is a source, and no line meets it"
        )
        marked[buses[is_source]] = True
        if "vm_pu" in columns:
            vm_pu[buses] = columns.numbers("vm_pu", blank=1.0)
    sources, notes = np.flatnonzero(marked), []
    if not len(sources):
        roots = np.setdiff1d(ends["from"], ends["to"])
        sources = roots if len(roots) == 1 else ends["from"][:1] if len(tables) == 1 else np.zeros(1, np.intp)
        notes.append(
            f'bus {ids[sources[0]]} is taken as the source; to choose, write "slack" in a column "type"'
        )
    for bus in sources:
        pp.create_ext_grid(net, bus, vm_pu[bus])
    net.sgen = net.sgen[~net.sgen.bus.isin(sources)]  # what a source generates is the grid's exchange
    return notes
