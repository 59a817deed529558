"""Small random OpenDSS scripts, of the elements, shapes and controls that netbess follows over time."""

import random

import numpy as np

KINDS = (
    "shapes",
    "transformers",
    "regulators",
    "capacitors",
    "generators",
    "pv",
    "storage",
    "inverters",
    "others",
)


def array(values):
    return "[" + " ".join(f"{value:.4f}" for value in values) + "]"


class RandomScript(random.Random):
    """A trunk of three buses with loads, and some of the `kinds`. Files of numbers go into `folder`."""

    def __new__(cls, seed, *_):
        return super().__new__(cls, seed)

    def __init__(self, seed, folder, kinds=KINDS):
        super().__init__(seed)
        self.folder, self.kinds, self.lines = folder, kinds, []
        self.step_minutes = self.choice([60, 60, 60, 30, 120])
        self.add_trunk()
        for _ in range(self.randint(3, 6)):
            self.add_load(*self.connection(), 500)
        for kind in kinds:
            if kind != "shapes" and self.random() < max(0.5, 1.5 / len(kinds)):
                getattr(self, f"add_{kind}")()
        self.lines += [
            self.maybe(f"Set LoadMult={self.number(0.5, 1.2)}"),
            self.maybe(f"Set Year={self.randint(1, 6)}"),
            "Set VoltageBases=[12.47 4.16 0.48 0.208]",
            "CalcVoltageBases",
        ]
        self.text = "\n".join(filter(None, self.lines)) + "\n"

    def number(self, low, high):
        return round(self.uniform(low, high), 3)

    def maybe(self, text, chance=0.3):
        return text if self.random() < chance else ""

    def new(self, kind, *properties):
        name = f"{kind[0].lower()}{len(self.lines)}"
        self.lines.append(" ".join(filter(None, [f"New {kind}.{name}", *properties])))
        return name

    def connection(self):
        """Return where and how a load or a unit is connected."""
        bus, (one, other) = self.choice("abc"), self.sample([1, 2, 3], 2)
        return self.choice(
            [
                (f"bus1={bus}", "kv=12.47"),
                (f"bus1={bus}", "kv=12.47 conn=delta"),
                (f"bus1={bus}.{one}", "phases=1 kv=7.2"),
                (f"bus1={bus}.{one}.{other}", "phases=1 kv=12.47 conn=delta"),
            ]
        )

    def add_trunk(self):
        self.lines.append(
            f"New Circuit.random bus1=src basekv=12.47 pu={self.number(1, 1.04)} mvasc3=150 mvasc1=120"
        )
        self.lines.append(
            "New LineCode.oh units=km rmatrix=[.35|.06 .34|.06 .06 .36] xmatrix=[.63|.31 .65|.26 .24 .64]"
        )
        for one, other in (("src", "a"), ("a", "b"), ("b", "c")):
            length = self.number(1, 3)
            self.lines.append(
                f"New Line.{other} bus1={one} bus2={other} linecode=oh length={length} units=km"
            )
        if self.random() < 0.2:
            self.new("Line", "bus1=src bus2=c linecode=oh length=20 units=km")
        if self.random() < 0.2:
            self.new("Reactor", "bus1=b kv=12.47 kvar=100")

    def shape(self, top=1.0, actual=False, low=0.2, kvar=True):
        """Add a load shape, and return its name."""
        if "shapes" not in self.kinds:
            return self.new(
                "LoadShape", f"npts=24 mult={array(top * self.uniform(low, 1) for _ in range(24))}"
            )
        count = self.choice([1, 5, 12, 24, 24, 25, 48, 96])
        values = np.array([top * self.uniform(low, 1) for _ in range(count)])
        timing = self.choice(
            ["", "interval=2", "interval=0.5", "minterval=15", "minterval=50", "sinterval=450", "hour="]
        )
        if timing == "hour=":
            timing += array(np.cumsum([0, *(self.choice([0.25, 1, 1, 3]) for _ in range(count - 1))]))
        path, way = self.folder / f"shape{len(self.lines)}", self.choice(["", "", "", "csv", "sng", "dbl"])
        if way == "csv":
            np.savetxt(path, values)
        elif way:
            values.astype("f4" if way == "sng" else "f8").tofile(path)
        points = f"mult=({way.replace('csv', '')}file={path})" if way else f"mult={array(values)}"
        qmult = array(top * self.choice([0, 1, 1]) * self.uniform(-0.2, 0.6) for _ in range(count))
        return self.new(
            "LoadShape",
            *(f"npts={count}", timing, points, self.maybe(f"qmult={qmult}", 0.3 * kvar)),
            *("useactual=yes" * actual, self.maybe("interpolation=edge", 0.15)),
        )

    def add_load(self, bus, wiring, most_kw):
        model, actual = self.randint(1, 8), "shapes" in self.kinds and self.random() < 0.3
        kw = self.number(0.2 * most_kw, most_kw)
        power = [
            self.choice([f"kw={kw}", f"kva={kw}", "kw=0" if actual else f"kw={kw}"]),
            self.choice([f"pf={self.number(0.8, 1)}", "pf=-0.95", "pf=1", f"kvar={kw / 3:.1f}", ""]),
        ]
        shape = self.maybe(f"daily={self.shape(kw if actual else 1, actual)}", 0.85)
        power.insert(self.randint(0, 2), shape)
        growth = self.maybe("growth=", 0.15)
        self.new(
            "Load",
            *(
                bus,
                wiring,
                f"model={model}",
                *power,
                self.maybe(f"status={self.choice(['fixed', 'exempt'])}", 0.2),
            ),
            "zipv=[.3 .3 .4 .5 .2 .3 .6]" * (model == 8),
            f"cvrwatts={self.number(0.4, 1.5)} cvrvars={self.number(1, 4)}" * (model == 4),
            # These jump at the edges of their band, where OpenDSS may find no solution.
            "vminpu=.7 vmaxpu=1.3" if model in (3, 4, 6, 7) else self.maybe("vminpu=.99 vmaxpu=1.01"),
            growth and growth + self.new("GrowthShape", "npts=2 year=[1 3] mult=[1.05 1.02]"),
        )

    def add_transformers(self):
        bus, way = self.choice("abc"), self.choice(["wye wye", "delta wye", "wye delta", "split", "auto"])
        if way == "split":
            windings = (
                f"phases=1 windings=3 buses=[{bus}.2 low.1.0 low.0.2] kvs=[7.2 .12 .12] kvas=[50 50 50]"
            )
            self.new("Transformer", windings, "%noloadloss=0.3 %imag=0.5 xhl=2 xht=2 xlt=1.4")
            self.add_load("bus1=low.1", "phases=1 kv=.12", 10)
            self.add_load("bus1=low.1.2", "phases=1 kv=.24", 25)
            return
        rating = f"buses=[{bus} low] kvs=[12.47 4.16] kvas=[1000 1000]"
        if way == "auto":
            self.new("AutoTrans", rating, "conns=[s w] xhx=3")
        else:
            self.new(
                "Transformer", rating, f"conns=[{way}] xhl=5", self.maybe("taps=[1 1.025] %noloadloss=.2")
            )
        self.add_load("bus1=low", "kv=4.16 conn=delta", 400)
        self.add_load("bus1=low.1.2", "phases=1 kv=4.16 conn=delta", 100)

    def add_regulators(self):
        self.lines.append("Edit Line.b bus1=r")
        ganged = [
            ("buses=[a r] kvs=[12.47 12.47]", self.choice(["", "ptphase=2", "ptphase=max", "ptphase=min"]))
        ]
        apart = [(f"phases=1 buses=[a.{at} r.{at}] kvs=[7.2 7.2]", "") for at in (1, 2, 3)]
        for windings, phase in self.choice([ganged, apart]):
            self.new(
                "RegControl",
                f"transformer={self.new('Transformer', windings, 'kvas=[5000 5000] xhl=0.1 %loadloss=0.01')}",
                f"winding=2 vreg={self.number(119, 124)} band={self.number(1.5, 3)} ptratio=60 ctprim=100",
                *(phase, self.choice(["", "r=2 x=3", "ldc_z=2", "vlimit=124.5"])),
                *(self.maybe(f"delay={self.choice([10, 30, 45])}"), self.maybe("maxtapchange=1")),
                self.maybe("reversible=yes revneutral=yes revthreshold=20", 0.15),
            )

    def add_capacitors(self):
        for bus in self.sample("abc", self.randint(1, 2)):
            volts, amps, hour = self.number(116, 121), self.number(10, 50), self.randint(0, 23)
            rule = self.choice(
                [
                    f"type=voltage terminal=2 ptratio=60 on={volts} off={volts + 3.5:.3f}",
                    f"type=current ctratio=1 on={amps + 15:.3f} off={amps}",
                    f"type=kvar on={self.number(200, 400)} off=-250",
                    f"type=pf on={self.number(0.92, 0.98)} off=-0.8",
                    f"type=time on={hour} off={(hour + self.randint(2, 20)) % 24}",
                ]
            )
            steps = self.choice(["", "", "states=[0]", "numsteps=2"])
            bank = self.new("Capacitor", f"bus1={bus} kv=12.47 kvar=300", steps)
            self.new(
                "CapControl",
                f"capacitor={bank} element=Line.{bus}",
                *(rule, self.maybe(f"delay={self.choice([5, 20, 60])}"), self.maybe("deadtime=5000", 0.15)),
                self.maybe("voltoverride=yes ptratio=60 vmin=112 vmax=129", 0.15),
            )

    def add_generators(self):
        kw, actual = self.number(50, 400), "shapes" in self.kinds and self.random() < 0.2
        model = self.choice([1, 1, 1, 2, 3, 4, 5, 7])
        self.new(
            "Generator",
            *(("bus1=c", "kv=12.47") if model == 3 else self.connection()),
            *(f"kw={kw}", self.choice(["pf=1", "pf=.9", "pf=-.95", "kvar=50"]), f"model={model}"),
            f"vpu={self.number(0.98, 1.01)} maxkvar=200 minkvar=-200" * (model == 3),
            self.maybe(f"daily={self.shape(kw if actual else 1, actual)}", 0.8),
            self.maybe("status=fixed", 0.1),
            self.maybe("dispmode=loadlevel dispvalue=.7", 0.15),
            self.maybe("usefuel=yes fuelkwh=2000", 0.1),
        )

    def add_pv(self, *more):
        pmpp = self.number(200, 700)
        heat = f"npts=24 interval=1 temp={array(self.uniform(5, 60) for _ in range(24))}"
        derating = self.new("XYCurve", "npts=3 xarray=[0 25 75] yarray=[1.1 1 .8]")
        efficiency = self.new("XYCurve", "npts=3 xarray=[.2 .4 .9] yarray=[.88 .93 .97]")
        return self.new(
            "PVSystem",
            *(*self.connection(), f"pmpp={pmpp} kva={pmpp * self.uniform(0.75, 1.2):.1f}"),
            *(f"irradiance={self.number(0.7, 1.1)}", f"daily={self.shape(low=0, kvar=False)}"),
            self.choice(["", "pf=.9", "pf=-.95", "kvar=80"]),
            self.maybe(f"tdaily={self.new('TShape', heat)} p-tcurve={derating}"),
            *(
                self.maybe(f"effcurve={efficiency}"),
                self.maybe("%cutin=30 %cutout=10"),
                self.maybe("%pmpp=80"),
            ),
            *(
                self.maybe("wattpriority=yes"),
                self.maybe("varfollowinverter=yes"),
                self.maybe("kvarmax=60", 0.15),
                self.maybe("%pminnovars=30 %pminkvarmax=50", 0.15),
                self.choice(["", "", "", "model=2", "balanced=yes", "limitcurrent=yes"]),
            ),
            *more,
        )

    def add_storage(self):
        shape = self.shape(low=-1, kvar=False)
        store = self.new(
            "Storage",
            *(*self.connection(), "kwrated=150 kva=160", f"kwhrated={self.randint(200, 1500)}"),
            f"%stored={self.randint(20, 100)}",
            self.choice(
                [
                    *("state=discharging", "state=charging %charge=40", "state=idling"),
                    f"dispmode=follow daily={shape}",
                    f"daily={self.shape(kvar=False)} dischargetrigger=.7 chargetrigger=.4",
                    "dispmode=loadlevel dischargetrigger=.8 timechargetrig=3",
                ]
            ),
            *(self.maybe("pf=.95"), self.maybe("%reserve=10 %idlingkw=2"), self.maybe("%effcharge=96")),
        )
        if self.random() < 0.3:
            modes = ["time timedischargetrigger=16", f"loadshape modecharge=loadshape daily={shape}"]
            self.new(
                "StorageController",
                f"element=line.a elementlist=[{store}] modedischarge={self.choice(modes)}",
            )

    def add_inverters(self):
        # An InvControl takes a single phase to ground, and at its rating it hunts for the kvar that is left.
        wiring = self.choice(["phases=3 bus1=c kv=12.47", "phases=1 bus1=c.2 kv=7.2 conn=wye"])
        plant = self.add_pv(wiring, "pmpp=500 kva=620")
        by_watts = self.new("XYCurve", "npts=3 xarray=[0 .5 1] yarray=[-1 -1 -.9]")
        volt_var = self.new("XYCurve", "npts=6 xarray=[.5 .92 .98 1.01 1.06 1.5] yarray=[1 1 0 0 -1 -1]")
        volt_watt = self.new("XYCurve", "npts=4 xarray=[.5 1 1.08 1.5] yarray=[1 1 .2 .2]")
        modes = [
            f"mode=voltvar vvc_curve1={volt_var}",
            f"mode=voltwatt voltwatt_curve={volt_watt}",
            f"combimode=vv_vw vvc_curve1={volt_var} voltwatt_curve={volt_watt}",
            f"mode=wattpf wattpf_curve={by_watts}",
        ]
        # OpenDSS stops short of the curve by its tolerances, so these are tight.
        tight = "varchangetolerance=1e-6 activepchangetolerance=1e-6 voltagechangetolerance=1e-8"
        more = self.maybe("refreactivepower=varmax"), self.maybe("monvoltagecalc=max"), tight
        self.new("InvControl", f"derlist=[pvsystem.{plant}]", self.choice(modes), *more)

    def add_others(self):
        elements = [
            ("Vsource", "bus1=c basekv=12.47 pu=1 angle=-1 mvasc3=10 mvasc1=10"),
            ("Fault", "bus1=c.1 phases=1 r=2000"),
            ("Fuse", "monitoredobj=line.c ratedcurrent=400"),
            ("Recloser", "monitoredobj=line.a phasetrip=2000 groundtrip=2000"),
            ("EnergyMeter", "element=line.a"),
            ("Line", "bus1=src bus2=c switch=yes"),
        ]
        for kind, properties in self.sample(elements, 2):
            name = self.new(kind, properties)
            self.lines += [f"Open Line.{name} term=1"] * (kind == "Line")
