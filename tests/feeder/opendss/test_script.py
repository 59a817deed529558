"""A script is a program: reading one must do nothing but define a circuit."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.network import read_network
from netbess.feeder.opendss.syntax import quoted, words
from netbess.feeder.saved_flow import describe_flow
from scripts import BASES, LOADS, PLAIN, SOURCE, TRUNK, OpenDss, written


def doings(out):
    """Return commands that would each leave a file in `out`, or beside the script."""
    start = f"\"{sys.executable}\" -c \"open(r'{out}/started', 'w')\""
    return [
        *(
            f'{name} voltages "{out}/{n}.csv"'
            for n, name in enumerate(("Export", "exp", "EXPORT", '"export"', "(ex)"))
        ),
        *(f'{name} circuit dir="{out}/saved"' for name in ("Save", "sa")),
        *(
            "Show voltages",
            "sh losses",
            "Plot profile",
            "pl circuit",
            "Dump",
            "Fileedit x",
            "Distribute kw=1",
        ),
        *(f"{name} {start}" for name in ("DOScmd", "dos")),
        *("var @do=export", f'@do currents "{out}/by-variable.csv"'),
        f'Set datapath="{out}" recorder=yes log=yes tracec=yes querylog=yes demand=yes',
        f"Set editor={quoted(start)}",
        "New LoadShape.s npts=2 mult=[1 2] action=dblsave",
        *(
            "~ act=sngsave",
            "LoadShape.s.action=d",
            "BatchEdit LoadShape..* dblfile=[] action=s",
            "New TShape.t 1 1 [20] action=s",
        ),
        "New EnergyMeter.m line.l1 1 zonedump",
        "New Monitor.m line.l1 action=save",
        "New Generator.g bus1=b kv=12.47 kw=0 debugt=yes",
        "Solve mode=daily number=2",
    ]


def names_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


@pytest.mark.parametrize("redirected", [False, True])
def test_reports_plots_and_programs_do_nothing(tmp_path, monkeypatch, redirected):
    out = tmp_path / "out"
    out.mkdir()
    monkeypatch.chdir(out)
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    monkeypatch.setenv("TMPDIR", str(out))
    rest = "Solve\n" + "\n".join(doings(out))
    written(tmp_path, rest, "sub/more.dss")
    master = written(tmp_path, PLAIN + ("Redirect sub/more.dss" if redirected else rest))
    before = names_in(tmp_path)
    found = describe_flow(read_network(master))
    assert names_in(tmp_path) == before and Path.cwd() == out
    assert found["loss_kw"] == approx(OpenDss(PLAIN).loss_kw, rel=1e-6)
    assert (
        "were not run: export, save, show, plot, dump, fileedit, distribute, doscmd, solve over time"
        in "".join(found["notes"])
    )


LIBRARIES = """New Generator.g bus1=b kv=12.47 kw=100 model=6 usermodel={0} shaftm={0}
New PVSystem.p bus1=b kv=12.47 pmpp=0.001 class=1 {0}
New Storage.s bus1=b kv=12.47 kwrated=1
~ dynad={0}
Storage.s.userm={0}
BatchEdit Generator..* UserModel={0}
New Capacitor.c bus1=b kv=12.47 kvar=10
New CapControl.c capacitor=c element=line.l1 USERMODEL={0}
"""


@pytest.mark.parametrize("redirected", [False, True])
def test_a_user_written_model_s_library_is_never_loaded(tmp_path, redirected):
    """OpenDSS fails on a library that it can't load, so a clean reading shows that it never tried."""
    text = LIBRARIES.format(quoted(str(written(tmp_path, "no library", "model.so"))))
    with pytest.raises(Exception, match="Not Loaded"):
        OpenDss(PLAIN + text)
    written(tmp_path, text, "models.dss")
    notes = "".join(read_network(written(tmp_path, PLAIN + ("red models" if redirected else text))).notes)
    assert "library is never loaded, so it has no effect on generator.g, pvsystem.p, storage.s" in notes
    assert (
        "capcontrol.c" in notes
        and "constant power stands in for the user-written model of generator.g" in notes
    )


def test_files_made_on_windows_open(tmp_path):
    written(tmp_path, "1\n0.5\n", "Shapes/Day One.CSV")
    written(
        tmp_path,
        'New LoadShape.s npts=2 interval=12 mult=(file="..\\shapes\\day one.csv")\n' + LOADS,
        "Parts/Loads.DSS",
    )
    written(tmp_path, TRUNK, "Parts/Lines.dss")
    written(tmp_path, "Bus;X;Y\nSRC; 0; 0\nA;1,5\t2 ! a comment\n", "XY.csv")
    text = f"/* Straße\nExport all\n*/\n{SOURCE}Redirect C:\\Users\\me\\parts\\lines.dss\n"
    text += "redirect (PARTS\\loads.dss)  // why\n"
    (tmp_path / "Master.DSS").write_bytes(
        (text + BASES + "BusCoords xy.csv").replace("\n", "\r\n").encode("cp1252")
    )
    network = read_network(tmp_path)
    assert describe_flow(network)["loss_kw"] == approx(OpenDss(PLAIN).loss_kw, rel=1e-6)
    assert network.coordinates == {"src": (0, 0), "a": (1.5, 2)}
    assert {path.name for path in network.files} == {
        "Master.DSS",
        "Lines.dss",
        "Loads.DSS",
        "Day One.CSV",
        "XY.csv",
    }


@pytest.mark.parametrize(
    ("other", "told"),
    [
        (
            "Redirect master.dss",
            "other.dss, line 1: these files redirect to each other in a loop: "
            "Master.dss → other.dss → Master.dss",
        ),
        ("\nRedirect gone.dss", 'other.dss, line 2: there is no file "gone.dss"'),
        ("New LoadShape.s npts=3 csvfile=gone.csv", 'other.dss, line 1: there is no file "gone.csv"'),
        ("New Load.x bus1=b kilowatts=3", 'other.dss, line 1: load.x has no property "kilowatts"'),
        (
            "New Line.x bus1=a bus2=c linecode=unknown",
            'other.dss, line 1: OpenDSS says: .*"unknown" not found',
        ),
        ("Clear", "Master.dss: this defines no circuit"),
    ],
)
def test_a_fault_is_named_by_file_and_line(tmp_path, other, told):
    written(tmp_path, other, "other.dss")
    with pytest.raises(InputError, match=told):
        read_network(written(tmp_path, PLAIN + "Redirect other.dss"))


def test_a_file_of_numbers_that_opendss_misreads_is_named(tmp_path):
    master = written(tmp_path, PLAIN + "New LoadShape.s npts=3 mult=(file=day.csv)\nLoad.a.daily=s")
    written(tmp_path, "1\n\n2\n", "day.csv")
    assert "an empty row is read as a point of 0 in day.csv" in "".join(read_network(master).notes)
    for text, told in (
        ("kW\n1\n2", "line 10: OpenDSS can.t read day.csv"),
        ("1\nNaN\n2", "loadshape.s has a point"),
    ):
        written(tmp_path, text, "day.csv")
        with pytest.raises(InputError, match=told):
            read_network(master)


DOUBLING = "var @v0=1234567890\n" + "".join(f"var @v{n + 1}=[@v{n} @v{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ("Redirect 0.dss", "redirects more than 10,000 times to files that it has already run"),
        (DOUBLING, "variables expand to over"),
        ("New LoadShape.s npts=(50000 sqr) mult=[1 2]", "npts=2,500,000,000 is beyond"),
        ("New LineCode.c 100000", "nphases=100,000 is beyond the 100"),
    ],
    ids=["redirects", "variables", "points", "phases"],
)
def test_a_short_script_that_asks_for_endless_work_is_refused(tmp_path, more, told):
    for number in range(34):
        written(tmp_path, f"Redirect {number + 1}.dss\n" * 2 * (number < 33), f"{number}.dss")
    with pytest.raises(InputError, match=rf"\.dss, line \d+: .*{told}"):
        read_network(written(tmp_path, PLAIN + more))


def test_endless_iterations_are_cut_short(tmp_path):
    text = PLAIN + "Set miniterations=2e9 maxiterations=2e9 number=2000000000\nSolve"
    assert describe_flow(read_network(written(tmp_path, text)))["loss_kw"] == approx(OpenDss(PLAIN).loss_kw)


def test_a_script_is_stopped_within_a_command_that_takes_too_long(tmp_path, monkeypatch):
    written(
        tmp_path, "import time\ntime.process_time = lambda: 10 * time.monotonic()", "fast/sitecustomize.py"
    )
    monkeypatch.syspath_prepend(tmp_path / "fast")
    text = PLAIN + f"New Load.{'a' * 60} bus1=a\nBatchEdit Load.(a+)+c kw=1"
    with pytest.raises(InputError, match=r"^Master\.dss, line 11: the script is still running after 10 s"):
        read_network(written(tmp_path, text))


def test_a_crash_of_opendss_is_an_error_that_names_the_file(tmp_path, monkeypatch):
    written(tmp_path, "import os\nos.abort()", "broken/dss.py")
    monkeypatch.syspath_prepend(tmp_path / "broken")
    with pytest.raises(InputError, match=r"Master\.dss: OpenDSS crashed on this circuit"):
        read_network(written(tmp_path, PLAIN))


def test_opendss_ends_when_netbess_is_killed(tmp_path):
    stuck = written(tmp_path, "import time\nopen(__file__ + '.run', 'w')\ntime.sleep(60)", "stuck/dss.py")
    code = (
        f"import sys; sys.path.insert(0, {str(stuck.parent)!r});"
        "from netbess.feeder.opendss.child import in_child; in_child('Master.dss', 'engine.Engine')"
    )
    with psutil.Popen([sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)}) as parent:
        while not stuck.with_suffix(".py.run").exists():
            assert parent.poll() is None
            time.sleep(0.05)
        (child,) = parent.children()
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        deadline = time.monotonic() + 20
        while child.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_opendss_is_not_imported_beside_the_study_nor_pandapower_in_a_worker():
    code = (
        "import sys, netbess.feeder.opendss.rules, netbess.search.tasks; worker = {*sys.modules};"
        "import netbess.feeder.network; print('pandapower' in worker, 'dss' in sys.modules)"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ, check=True
    )
    assert ran.stdout.split() == ["False", "False"]


@given(
    st.text("ab1 ,=!/\"'()[]{}~", min_size=1, max_size=8).filter(lambda text: not set("\"')]}") <= set(text))
)
def test_a_quoted_value_stays_one_word_for_opendss_too(value):
    from dss import dss

    line = f"name={quoted(value)} next"
    assert words(line) == [("name", value), ("", "next")]
    dss.Parser.CmdString = line
    assert [(dss.Parser.NextParam, dss.Parser.StrValue) for _ in range(2)] == words(line)
