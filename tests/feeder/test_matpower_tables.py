"""MATPOWER's matrices as tables, and the files that pandapower writes for MATPOWER."""

import math

import pandapower as pp
import pytest
from feeders import add_line, with_transformer
from five_buses import found, network, right, rows, solved, write
from pandapower.converter.matpower import to_mpc

import netbess
from netbess.errors import InputError
from netbess.feeder.saved import quietly

BUS = "1,3,0,0,0,0,1,1,0,11,1,1.1,0.9\n" + rows("{t},1,{mw},{mvar},0,0,1,1,0,11,1,1.1,0.9")
BRANCH = rows("{f},{t},{rpu},{xpu},0,0,0,0,0,0,1,-360,360") + "4,5,0.2,0.2,0,0,0,0,0,0,0,-360,360\n"
NAMED = {
    "bus.csv": "bus_i,type,Pd,Qd,Gs,Bs,area,Vm,Va,baseKV,zone,Vmax,Vmin\n" + BUS,
    "branch.csv": "fbus,tbus,r,x,b,rateA,rateB,rateC,ratio,angle,status,angmin,angmax\n" + BRANCH,
}
CONSTANTS = {
    "bus.csv": "BUS_I,BUS_TYPE,PD,QD,GS,BS,BUS_AREA,VM,VA,BASE_KV,ZONE,VMAX,VMIN\n" + BUS,
    "branch.csv": "F_BUS,T_BUS,BR_R,BR_X,BR_B,RATE_A,RATE_B,RATE_C,TAP,SHIFT,BR_STATUS,ANGMIN,ANGMAX\n"
    + BRANCH,
}
GEN = "bus,Pg,Qg,Qmax,Qmin,Vg,mBase,status,Pmax,Pmin\n1,0,0,9,-9,1,10,1,9,0\n4,0.6,0.1,9,-9,0.99,10,1,9,0\n"
BASE = {"base_mva": 10}


def changed(name, old, new):
    assert old in NAMED[name]
    return NAMED | {name: NAMED[name].replace(old, new)}


READ = {
    "the names of its constants": (CONSTANTS, BASE, {}),
    "a table of settings": (CONSTANTS | {"info.csv": ",INFO\nversion,2\nbaseMVA,10\n"}, {}, {}),
    "a file of the base alone": (NAMED | {"baseMVA.csv": "10\n"}, {}, {}),
    "no headers": ({"bus.csv": BUS, "branch.csv": BRANCH}, BASE, {}),
    "no voltage": (changed("bus.csv", ",11,", ",0,"), BASE | {"kv": 11}, {}),
    "a fixed generator": (
        NAMED | {"gen.csv": GEN, "gencost.csv": "2,0,0,3,0,20,0\n"},
        BASE,
        {"generator": (600, 100)},
    ),
    "a PV bus": (changed("bus.csv", "\n4,1,", "\n4,2,") | {"gen.csv": GEN}, BASE, {"held": (600, 0.99)}),
    "a shunt": (changed("bus.csv", "0.33,0,0,", "0.33,0,0.45,"), BASE, {"capacitor": 450}),
    "a table of capacitors": (NAMED | {"capacitors.csv": "bus,kvar\n4,450\n"}, BASE, {"capacitor": 450}),
    "one table": (
        {"case.csv": "fbus,tbus,r,x,Pd,Qd\n" + rows("{f},{t},{rpu},{xpu},{mw},{mvar}")},
        BASE | {"kv": 11},
        {},
    ),
    "units of their own": (
        {
            "bus.csv": "bus_i,type,Pd_kw,Qd_kvar,baseKV\n1,3,0,0,11\n" + rows("{t},1,{p},{q},11"),
            "branch.csv": "fbus,tbus,r_ohm,x_ohm,b,rateA,ratio,status\n" + rows("{f},{t},{r},{x},0,0,0,1"),
        },
        {},
        {},
    ),
    "ohms beside MW": (NAMED | {"branch.csv": "fbus,tbus,r_ohm,x_ohm\n" + rows("{f},{t},{r},{x}")}, {}, {}),
    "sheets": ({"case.xlsx": {"bus": NAMED["bus.csv"], "branch": NAMED["branch.csv"]}}, BASE, {}),
}


@pytest.mark.parametrize("way", READ)
def test_matpower_s_columns_are_in_megawatts_and_per_unit(tmp_path, way):
    files, given, extras = READ[way]
    first = write(tmp_path, files)
    assert found(first if len(files) == 1 else tmp_path, **given) == right(**extras)


def test_a_ratio_makes_a_transformer(tmp_path):
    write(tmp_path, changed("branch.csv", "0.04,0,0,0,0,0,", "0.04,0,0,0,0,0.975,"))
    net = network()
    net.line = net.line.drop(0)
    pp.create_transformer_from_parameters(net, 1, 2, 10, 11 * 0.975, 11, 5, abs(5 + 4j), 0, 0)
    assert found(tmp_path, **BASE) == solved(net)


def test_kilowatts_under_matpower_s_names_are_refused_before_a_base_is_asked_for(tmp_path):
    write(tmp_path, NAMED | {"bus.csv": "bus_i,type,Pd,Qd,baseKV\n1,3,0,0,11\n" + rows("{t},1,{p},{q},11")})
    with pytest.raises(InputError, match="Pd sums to 1,750, which at 11 kV can't be MATPOWER's MW"):
        found(tmp_path)


def test_a_file_by_pandapower_keeps_its_iron_losses_and_conductances(tmp_path):
    net = with_transformer()
    net.line["g_us_per_km"] = 20.0
    add_line(net, 0, 3, in_service=False)
    with quietly():
        to_mpc(net, str(tmp_path / "case.MAT"), init="flat")
    (path,) = tmp_path.iterdir()
    assert found(path) == solved(net)
    with pytest.raises(InputError, match=r"is 10, but mpc\.baseMVA is 1"):
        found(path, base_mva=10)


def test_an_impedance_that_differs_by_direction_is_refused(tmp_path):
    net = network()
    pp.create_impedance(net, 4, 5, 0.01, 0.01, 1.0, rtf_pu=0.02)
    with quietly():
        to_mpc(net, str(tmp_path / "case.mat"), init="flat")
    with pytest.raises(InputError, match="branch_r_asym"):
        found(tmp_path / "case.mat")


def test_a_reference_bus_s_pmin_of_0_is_no_bar_on_export(tmp_path):
    def limits(pmin):
        files = NAMED | {"gen.csv": GEN.replace("1,9,0\n4", f"1,9,{pmin}\n4"), "baseMVA.csv": "10\n"}
        write(tmp_path, files)
        network = {"source": str(tmp_path)}
        found = netbess.Study(network=network, grid={"price_per_kwh": [0.1] * 24}).site.limits
        return found.max_import_kw, found.max_export_kw

    assert limits(0) == (9000, math.inf)
    assert limits(-2) == (9000, 2000)
