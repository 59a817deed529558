"""A program that calls netbess keeps its own modules, settings and solvers."""

import logging

from processes import PATIENCE_S, python

from netbess.feeder.saved import quietly

HOST = """
import gc, logging, signal, sys, warnings
import highspy, matplotlib, scipy

heard = []
handler = logging.Handler()
handler.emit = lambda record: heard.append(record.getMessage())
logging.basicConfig(level=logging.INFO, handlers=[handler])
matplotlib.rcParams["lines.linewidth"] = 7
warnings.filterwarnings("error", "the host's")
gc.set_threshold(555)


def solves_on_two_threads():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    count = highs.addIntegral(ub=100)
    highs.addConstr(2 * count <= 9)
    highs.maximize(count)
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and round(highs.val(count)) == 4


def settings():
    root, own = logging.getLogger(), logging.getLogger("pandapower")
    return {
        "logging": (root.manager.disable, root.level, list(root.handlers), own.propagate, list(own.handlers)),
        "warnings": [one for one in warnings.filters if one[1] is None and one[2].__module__ == "builtins"],
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "Ctrl-C": signal.getsignal(signal.SIGINT),
    }


before, modules = settings(), dict(sys.modules)
import netbess

study = netbess.load_study("ieee33")
for folder in (None, "results"):
    assert netbess.sweep(study, buses=30, energy_kwh=600, jobs=1, folder=folder).best_by_loss.bus == 30
    assert solves_on_two_threads()  # and the next sweep begins with that pool running

assert {name: now for name, now in settings().items() if now != before[name]} == {}
assert [name for name, module in modules.items() if sys.modules.get(name) is not module] == []
assert [name for name, module in sys.modules.items() if module is None] == []
logging.getLogger("host").info("from the host")
assert heard[-1] == "from the host"

from pandapower.plotting import collections

assert collections.MATPLOTLIB_INSTALLED
try:
    warnings.warn("the host's own")
except UserWarning:
    print("as before")
"""


def test_a_sweep_leaves_its_host_as_it_found_it():
    with python("-c", HOST) as host:
        out, err = host.communicate(timeout=PATIENCE_S)
    assert (out, host.returncode) == ("as before\n", 0), err


def test_the_host_s_own_log_goes_on_while_pandapower_s_is_silenced(caplog):
    with quietly():
        for name in ("pandapower.auxiliary", "host"):
            logging.getLogger(name).warning(name)
    assert caplog.messages == ["host"]
