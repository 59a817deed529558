"""Small OpenDSS scripts, and their load flow by OpenDSS alone."""

import numpy as np
from dss import dss

SOURCE = """New Circuit.test bus1=src basekv=12.47 pu=1.02 mvasc3=150 mvasc1=120
New LineCode.oh units=km rmatrix=[0.35|0.06 0.34|0.06 0.06 0.36] xmatrix=[0.63|0.31 0.65|0.26 0.24 0.64]
"""
BASES = "Set VoltageBases=[12.47 4.16 0.48 0.208]\nCalcVoltageBases\n"
TRUNK = """New Line.l1 bus1=src bus2=a linecode=oh length=3 units=km
New Line.l2 bus1=a bus2=b linecode=oh length=4 units=km
"""
LOADS = """New Load.b1 bus1=b.1 phases=1 kv=7.2 kw=900 kvar=400
New Load.b2 bus1=b.2 phases=1 kv=7.2 kw=300 kvar=100
New Load.a bus1=a conn=delta kv=12.47 kw=1200 kvar=500
"""
# A regulator at `a`, in place of the start of l2.
REGULATED = """New Transformer.reg buses=[a r] kvs=[12.47 12.47] kvas=[6000 6000] xhl=0.1 %loadloss=0.01
Edit Line.l2 bus1=r
New RegControl.reg transformer=reg winding=2 vreg=123 band=1.5 ptratio=60 ctprim=200 r=2 x=3
"""
PLAIN = SOURCE + TRUNK + LOADS + BASES


def circuit(*more):
    """Return the plain circuit with these lines added."""
    return SOURCE + TRUNK + LOADS + "\n".join(more) + "\n" + BASES


def written(folder, text, name="Master.dss"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


class OpenDss:
    """A script solved at its saved load, with nothing of netbess in between."""

    def __init__(self, text):
        self.engine = dss.NewContext()
        self.engine.AllowChangeDir = False
        self.circuit = self.engine.ActiveCircuit
        self.do(*text.splitlines(), "set tolerance=1e-10 maxiterations=500 maxcontroliter=2000", "solve")

    def do(self, *commands):
        for command in commands:
            self.engine.Text.Command = command

    @property
    def loss_kw(self):
        return self.circuit.Losses[0] / 1000

    @property
    def grid_kva(self):
        return -complex(*self.circuit.TotalPower)

    def vm_pu(self, phases):
        """Return the voltages of phases such as "b.1" and "b.1.2"; the first is to node 4 if there is one."""
        volts = dict(zip(self.circuit.AllNodeNames, self.circuit.AllBusVolts.view(complex), strict=True))
        found = []
        for bus, one, *other in (name.split(".") for name in phases):
            base = 1000 * self.circuit.Buses(bus).kVBase * (np.sqrt(3) if other else 1)
            found.append(
                abs(volts[f"{bus}.{one}"] - volts.get(f"{bus}.{other[0] if other else 4}", 0)) / base
            )
        return np.array(found)

    def amps(self, element):
        self.circuit.SetActiveElement(element)
        return self.circuit.ActiveCktElement.CurrentsMagAng[::2]

    def run(self, mode, count, step_minutes=60, hour=0):
        """Return the kVA drawn from the source in each step of a daily or yearly run."""
        self.do(f"set mode={mode} stepsize={step_minutes}m number=1 hour={hour}")
        if any(each.Model == 3 for each in self.circuit.Generators):  # starting it leaves the matrix stale
            self.do(f"set hour={hour} sec={60 * step_minutes}")
            self.circuit.Solution.SolveNoControl()
            self.do("buildy", f"set hour={hour} sec=0")
        drawn = []
        for _ in range(count):
            self.do("solve")
            drawn.append(self.grid_kva)
        return np.array(drawn)

    def steps(self, shares, kva_by_node):
        """Solve each hour with the loads at its share, and with so many kVA (step) injected at some nodes."""
        for number, node in enumerate(kva_by_node):
            kv = self.circuit.Buses(node.split(".")[0]).kVBase
            self.do(f"New Load.unit{number} phases=1 bus1={node} kv={kv} status=fixed vminpu=.5 vmaxpu=2")
        for step, share in enumerate(shares):
            for number, kva in enumerate(kva_by_node.values()):
                self.do(f"Load.unit{number}.kw={-kva[step].real} kvar={-kva[step].imag}")
            self.do(f"set hour={step + 1} loadmult={share}", "solve")
            yield step

    def day(self, shares, kva_by_node, phases):
        """Return the loss (step) and the voltages (step, phase) of those steps."""
        solved = [(self.loss_kw, self.vm_pu(phases)) for _ in self.steps(shares, kva_by_node)]
        return tuple(map(np.array, zip(*solved, strict=True)))


def battery_by_node(table, nodes):
    """Return a schedule's battery, spread evenly over some nodes."""
    return dict.fromkeys(nodes, (table.battery_kw + 1j * table.battery_kvar).to_numpy() / len(nodes))
