"""MATPOWER cases: their statements, and the network that they stand for."""

import numpy as np
import pytest
from feeders import figures, flow_of
from pytest import approx
from scipy.io import savemat

from netbess.errors import InputError
from netbess.feeder.network import read_network
from netbess.feeder.readers.matlab import evaluate

# 1000 kW through 9 Ω at 10 kV: V·(1 − V) = 0.09.
CASE = """function mpc = two
%TWO  Ohms and kVA, converted below.
mpc.version = '2';
mpc.baseMVA = 50/5;
mpc.bus = [  % bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
  70  3  0     0 0 0 1 1 0 10 1 1.1 0.9
  5   1  1250  0 0 0 1 1 0 10 1 1.1 0.85
];
mpc.gen = [70 0 0 10 -10 1 100 1 10 0];
mpc.branch = [
  70 5 27/sqrt(9) 0 0 0 0 0 0 0 1 -360 360;
  70 5 1          1 0 0 0 0 0 0 0 -360 360;
];
mpc.bus_name = {'Süd; 1'; 'b % 2'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
Zbase = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
mpc.branch(:, [3 4]) = mpc.branch(:, [3 4]) / Zbase;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(:, PD) = mpc.bus(:, PD) * 0.8;
"""
FIGURES = {"buses": 2, "load_kw": 1000, "loss_kw": 1000 / 9, "min_vm_pu": 0.9, "min_vm_bus": 5}


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "two.m").write_bytes(text.encode(encoding))
    return tmp_path / "two.m"


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
def test_the_closing_conversions_apply_however_the_case_was_saved(tmp_path, encoding, newline):
    assert figures(saved(tmp_path, CASE.replace("\n", newline), encoding)) == approx(FIGURES)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("a = [1 -2, 1 - 2, 3 -  1 +4]", [[1, -2, -1, 2, 4]]),
        ("a = -2^2 + 2^-1 + 8/2/2", [[-1.5]]),
        ("a = [1 2\n3 4]; a(:, 2) = a(:, 1) * 10; a(:, 1) = a(:, 1) * 2", [[2, 10], [6, 30]]),
        ("a = [1 2; 3 4; 5 6]; a(2:end, 1) = 0", [[1, 2], [0, 4], [0, 6]]),
        ("a = [1 2; 3 4]; a(a(:, 1) == 3, :) = []", [[1, 2]]),
        ("a = [1 2 ...  more\n 3]'", [[1], [2], [3]]),
        ("a = 1;\n%{\na = 2;\n%}\n", [[1]]),
        ("a = 1; return\na = 2", [[1]]),
        ("define_constants; a = [BR_X, VMIN, GEN_STATUS, ANGMIN]", [[4, 13, 8, 12]]),
        ("a = 100 * sin(acos(0.8))", [[60]]),
    ],
)
def test_statements_mean_what_they_mean_in_matlab(script, expected):
    assert evaluate(script, "case.m")["a"] == approx(np.array(expected))


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "system('touch made');",
        "for k = 1:2, mpc.bus(k, 3) = 0; end",
        "if 0, mpc.baseMVA = 1; end",
        "mpc.bus(9, 3) = 1;",
        "mpc.bus = mpc.bus * mpc.bus;",
        "big = zeros(1e6, 1e6);",
        "mpc.areas = [1 2; 3];",
        f"a = {'(' * 2000}1{')' * 2000};",
    ],
    ids=lambda statement: statement[:20],
)
def test_a_statement_that_cannot_be_evaluated_is_refused_by_its_line(tmp_path, statement):
    with pytest.raises(InputError, match=r"two\.m: line 21: can't evaluate"):
        read_network(saved(tmp_path, CASE + statement))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70 5 1 ", "70 6 1 ", "branch, row 2: tbus is 6, and the case has no such bus"),
        ("1250", "NaN", "bus, row 2: Pd is nan"),
        ("mpc.gen =", "gen =", "mpc.gen is missing"),
        ("70  3", "70  1", "no external grid"),
        ("mpc.version", "mpc.bus3p = [1 3]; mpc.version", "three-phase"),
    ],
)
def test_a_broken_case_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(saved(tmp_path, CASE.replace(old, new)))


def test_a_mat_file_reads_as_its_m_file(tmp_path):
    variables = evaluate(CASE, "two.m")
    case = {key: variables[f"mpc.{key}"] for key in ("baseMVA", "bus", "gen", "branch")}
    savemat(tmp_path / "two.mat", {"mpc": case}, do_compression=True)
    assert figures(tmp_path / "two.mat") == approx(FIGURES)
    (tmp_path / "cut.mat").write_bytes((tmp_path / "two.mat").read_bytes()[:200])
    with pytest.raises(InputError, match=r"cut\.mat: not a MATLAB file"):
        read_network(tmp_path / "cut.mat")


def test_a_transformer_has_matpowers_admittances_even_when_it_steps_up(tmp_path):
    text = """mpc.baseMVA = 10;
    mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 2 1 0.1 0.5 1 1 0 33 1 1.1 0.9];
    mpc.gen = [1 0 0 9 -9 1.02 10 1];
    mpc.branch = [1 2 0.01 0.08 0.04 5 0 0 0.97 30 1];"""
    feeder = read_network(saved(tmp_path, text)).feeder
    series, tap = 1 / (0.01 + 0.08j), 0.97 * np.exp(1j * np.radians(30))
    per_unit = [
        [(series + 0.02j) / 0.97**2, -series / np.conj(tap)],
        [-series / tap, series + 0.02j + (0.1 + 0.5j) / 10],
    ]
    assert feeder.admittance.toarray() == approx(10_000 * np.array(per_unit))
    assert flow_of(feeder).vm_pu[0, 0] == approx(1.02)
