"""Plain bus and line tables, as people write and save them."""

import openpyxl
import pytest
from feeders import branch_loss_kw, by_runpp, chain, figures
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.network import read_network

BUSES = "bus,type,kv,load_kw,load_kvar\n0,slack,11,0,0\n1,load,11,400.0,150\n2,load,11,400.0,150\n"
LINES = "from_bus,to_bus,r_ohm,x_ohm,status\n0,1,0.8,0.5,closed\n1,2,0.8,0.5,closed\n0,2,1.5,1.5,open\n"


@pytest.fixture(scope="module")
def loss_kw():
    return approx(branch_loss_kw(by_runpp(chain((0, 1, 2)))))


def folder(tmp_path, encoding="utf-8", **tables):
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_bytes(text.encode(encoding))
    return tmp_path


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "clean": (str, "utf-8"),
    "Excel's UTF-8": (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
    "Excel's Unicode text": (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
    "German Excel": (lambda text: f"Netz Süd;;\n\n{german(text)};;;;\n", "cp1252"),
    "quoted commas": (
        lambda text: '"' + german(text).replace(";", '","').replace("\n", '"\n"')[:-1],
        "utf-8",
    ),
    "typed by hand": (lambda text: text.upper().replace(",", " , ").replace("\n", "\n\n"), "utf-8"),
    "scientific": (lambda text: text.replace("\n2,", "\n2.00E+00,").replace("400.0", "4E+02"), "utf-8"),
    "a row of dashes": (lambda text: text.replace("\n", "\n-,-,-,-,-\n", 1), "utf-8"),
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_give_the_same_feeder_however_they_were_saved(tmp_path, loss_kw, way):
    rewrite, encoding = SAVED[way]
    found = figures(folder(tmp_path, encoding, buses=rewrite(BUSES), lines=rewrite(LINES)))
    assert (found["loss_kw"], found["min_vm_bus"]) == (loss_kw, 2)


WRITTEN = {
    "a paper's one table": {
        "feeder": "Table 1: the 11 kV feeder\n\n"
        "Branch No.,Sending end,Receiving end,R (Ω),X (Ω),PL (kW),QL (kVAr)\n"
        "1,0,1,0.8,0.5,400,150\n2,1,2,0.8,0.5,400,150\n"
    },
    "by length, in MW and volts": {
        "bus_data": "Node,Voltage [V],P [MW],Q [Mvar]\n0,11000,,\n1,,0.4,0.15\n2,,0.4,0.15\n",
        "line_data": "From,To,Length (m),R (ohm/km),X (ohm/km)\n0,1,2000,0.4,0.25\n2,1,500,1.6,1\n",
    },
    "per unit": {
        "buses": "bus,base_kv,base_mva,p_pu,q_pu\n0,11,12.1,0,0\n"
        + "".join(f"{bus},11,12.1,{0.4 / 12.1},{0.15 / 12.1}\n" for bus in (1, 2)),
        "branches": "fbus,tbus,r_pu,x_pu\n0,1,0.08,0.05\n1,2,0.08,0.05\n",
    },
    "loads of their own, by power factor": {
        "lines": "from,to,r_ohm,x_ohm,kv\n0,1,0.8,0.5,11\n1,2,0.8,0.5,11\n",
        "loads": "bus,kw,pf\n"
        + "".join(f"{bus},{kw},{400 / abs(400 + 150j)}\n" for bus, kw in ((1, 100), (1, 300), (2, 400))),
    },
}


@pytest.mark.parametrize("way", WRITTEN)
def test_usual_headers_and_units_are_understood(tmp_path, loss_kw, way):
    one_file = folder(tmp_path, **WRITTEN[way]) / f"{next(iter(WRITTEN[way]))}.csv"
    assert figures(one_file)["loss_kw"] == loss_kw


def test_a_workbook_holds_both_tables(tmp_path, loss_kw):
    book = openpyxl.Workbook()
    book.active.append(["Feeder data"])
    for title, text in (("Bus data", BUSES), ("Line data", LINES)):
        sheet = book.create_sheet(title)
        for row in text.splitlines():
            sheet.append([float(cell) if cell[0].isdigit() else cell for cell in row.split(",")])
    book.save(tmp_path / "feeder.xlsx")
    assert figures(tmp_path / "feeder.xlsx")["loss_kw"] == loss_kw


def test_named_buses_keep_their_names_and_every_guess_is_noted(tmp_path):
    network = read_network(
        folder(
            tmp_path,
            buses="name,kv,P,Q,owner\nMühle,11,400,150,a\nWerk,11,0,0,b\n",
            lines="from,to,R,X,max_a\nwerk,MÜHLE,0.8,0.5,100\n",
        )
    )
    assert network.feeder.buses == ("Mühle", "Werk")
    assert network.feeder.branches.rating[0] == approx(100 * 11 * 3**0.5)
    for said in ("bus Werk is taken as the source", "read in kW", "read in ohm", 'ignored column "owner"'):
        assert any(said in note for note in network.notes)


def test_a_tie_that_is_not_marked_open_is_noted_as_a_loop(tmp_path):
    notes = read_network(folder(tmp_path, buses=BUSES, lines=LINES.replace("open", ""))).notes
    assert any("1 loop" in note for note in notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,2,0.8", "1,7,0.8", r'lines\.csv: line 3, column "to_bus": bus 7 is not in buses\.csv'),
        ("1,2,0.8", "1,2,", r'line 3, column "r_ohm": a number is missing'),
        ("1,2,0.8", "1,2,-0.8", "negative resistance"),
        ("1,2,0.8", "1,1,0.8", "the bus at which this line starts"),
        ("0,slack", "Sub,slack", '"Sub" is a source, and no line meets it'),
        ("1,load", "#REF!,load", "names no bus"),
        ("open", "ajar", '"ajar" must be closed or open'),
        ("2,load,11", "1,load,11", r"buses\.csv: line 4.*earlier row"),
        ("2,load,11", "2,load,0.4", "transformers need a pandapower or MATPOWER file"),
        (",kv,", ",zone,", "nominal voltage is missing"),
        ("x_ohm", "x_pu", 'need a column "base_mva"'),
        ("x_ohm", "weight", 'no column "x_ohm"'),
    ],
)
def test_a_faulty_table_is_refused_by_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(folder(tmp_path, buses=BUSES.replace(old, new), lines=LINES.replace(old, new)))
