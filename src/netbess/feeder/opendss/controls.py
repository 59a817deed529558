"""A circuit's RegControl and CapControl elements, as controls of its feeder."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from netbess.arrays import Complexes, Floats, Ints
from netbess.errors import listed
from netbess.feeder.controls import ByPosition, Control, Reading, Rule
from netbess.feeder.opendss.circuit import Circuit, Element
from netbess.feeder.opendss.matrices import Matrices
from netbess.feeder.opendss.rules import CapacitorSwitch, Direction, Meter, Phase, Regulator, Target, Terminal

_CAPACITOR_MEASURES = ("current", "voltage", "kvar", "powerfactor", "time")
_NOTHING = ByPosition(0, np.zeros((2, 0, 0), complex))


class Controls:
    """`found` has the regulators, then the capacitors, then the reversible regulators' directions."""

    def __init__(self, circuit: Circuit, matrices: Matrices) -> None:
        self.matrices, self.buses = matrices, matrices.buses
        self.held: list[str] = []  # those that can't act
        acting: dict[str, Element] = {}
        for control in (*circuit.regulators, *circuit.capacitor_controls):
            if control.values["moved"] not in matrices.elements:
                continue
            if (
                not self._can_act(control)
                or acting.setdefault(control.values["moved"], control) is not control
            ):
                self.held.append(control.name)
        self._numbers = {name: number for number, name in enumerate(acting)}
        self._siemens = {name: _by_position(control) for name, control in acting.items()}
        self._starts = np.array([_start(control) for control in acting.values()])
        self._directions: list[Control] = []
        self.found = [
            self._regulator(c) if c.kind == "regcontrol" else self._switch(c) for c in acting.values()
        ]
        self.found += self._directions

    def notes(self) -> list[str]:
        if not self.held:
            return []
        return [
            f"{listed(self.held)} can't act here, and acted at the saved load only: each element takes one "
            "control, which measures a supplied bus, line or transformer, or follows the clock"
        ]

    def _can_act(self, control: Element) -> bool:
        values = control.values
        if control.kind == "regcontrol":
            in_reach = values["NumTaps"] > 0 and abs(_start(control)) < 10 * values["NumTaps"]
            return in_reach and (not values["Bus"] or self.buses.at(control.nodes[0]) is not None)
        measured = (
            values["Type"].lower() == "time" or str(values["Element"]).lower() in self.matrices.elements
        )
        return measured and values["Type"].lower() in _CAPACITOR_MEASURES

    def _control(self, control: Element, kind: Literal["tap", "capacitor"], rule: Rule) -> Control:
        moved = self.matrices.elements[control.values["moved"]]
        siemens, own = self._siemens[moved.name], self.matrices.nodes(moved)
        nodes = np.setdiff1d(own, -1)
        gather = (own[:, None] == nodes) * 1.0
        return Control(
            name=control.name,
            element=moved.name,
            kind=kind,
            rule=rule,
            start=_start(control),
            nodes=nodes,
            admittance=ByPosition(
                siemens.first, gather.T @ self.matrices.per_unit(moved, siemens.values) @ gather
            ),
            branches=self.matrices.rows[moved.name],
            branch_admittance=ByPosition(siemens.first, self.matrices.branch_part(moved, siemens.values)[1]),
        )

    def _meter(
        self, nodes: Ints, weights: Floats | Complexes, first: float = 0, follows: int | None = None
    ) -> Meter:
        """Return a meter from weights (..., reading, conductor) on the volts at these nodes."""
        used = nodes >= 0
        scaled = weights[..., used] * self.buses.base_volts[self.buses.bus_of[nodes[used]]]
        return Meter(
            nodes[used],
            ByPosition(first, np.asarray(scaled, complex).reshape(-1, *scaled.shape[-2:])),
            follows,
        )

    def _terminal(self, element: Element, terminal: int) -> Terminal:
        assert element.admittance is not None
        count, nodes = element.nodes.shape[1], self.matrices.nodes(element)
        own = slice(terminal * count, (terminal + 1) * count)
        siemens = self._siemens.get(element.name, ByPosition(0, element.admittance[None]))
        amps = self._meter(nodes, siemens.values[:, own], siemens.first, self._numbers.get(element.name))
        return Terminal(self._meter(nodes, np.eye(len(nodes))[own]), amps)

    def _regulator(self, control: Element) -> Control:
        values = control.values
        moved, winding = self.matrices.elements[values["moved"]], values["Winding"] - 1
        phases, delta, kv = moved.phases, moved.values["delta"][winding], moved.values["kv"]
        # Each phase's winding runs to the neutral, or to the next phase in the way that its delta turns.
        high_is_wye = not moved.values["delta"][int(kv[0] < kv[1])]
        turn = 1 if high_is_wye == moved.values["lags"] else -1
        others = (np.arange(phases) + turn) % 3 if delta and phases > 1 else np.full(phases, phases)
        if moved.kind == "autotrans":
            others = np.arange(phases) + phases
        nodes = self.buses.node[moved.nodes[winding]]
        across = np.eye(phases, len(nodes)) - np.eye(len(nodes))[others]
        sensed = local = self._meter(nodes, across / values["PTRatio"])
        if values["Bus"]:
            remote = self.buses.node[control.nodes[0]]
            sensed = self._meter(remote, np.eye(len(remote)) / values["RemotePTRatio"])
        terminal, direction = self._terminal(moved, winding), None
        if (values["Reversible"] or values["Cogen"]) and not values["Bus"] and values["MaxTapChange"]:
            direction = len(self._numbers) + len(self._directions)
        targets = [
            Target(
                values[volts],
                values[band],
                complex(values[r], values[x]) / values["CTPrim"],
                values[z] / values["CTPrim"],
            )
            for volts, band, r, x, z in (
                ("VReg", "Band", "R", "X", "LDC_Z"),
                ("RevVReg", "RevBand", "RevR", "RevX", "Rev_Z"),
            )
        ]
        middle, step = _tap_scale(values)
        winding_volts = 1000 * kv[winding] / (np.sqrt(3) if phases > 1 and not delta else 1)
        compensates = not values["Bus"] and bool(targets[0].line_drop or targets[0].line_drop_size)
        rule = Regulator(
            sensed=sensed,
            winding=local,
            terminal=terminal if compensates else None,
            phase=_phase(values["PTPhase"], sensed.weights.values.shape[1]),
            targets=(targets[0], targets[1]),
            limit_volts=values["VLimit"],
            taps_per_volt=values["PTRatio"]
            / winding_volts
            / step
            * (1 if values["TapWinding"] == values["Winding"] else -1),
            most_taps=values["MaxTapChange"],
            ends=(-values["NumTaps"] / 2, values["NumTaps"] / 2),
            ratio=(middle, step),
            delay=values["Delay"],
            inverse_time=values["InverseTime"],
            direction=direction,
            cogenerating=values["Cogen"],
            neutral_delay=values["TapDelay"] if values["RevNeutral"] else None,
        )
        if direction is not None:
            self._directions.append(self._direction(control, terminal, replace(rule, direction=None)))
        return self._control(control, "tap", rule)

    def _direction(self, control: Element, terminal: Terminal, forward: Regulator) -> Control:
        """Within its threshold either way may hold, so it is reversed if going forward would move its tap."""
        values, none = control.values, np.zeros(0, np.intp)
        rule = Direction(terminal, values["RevThreshold"], values["RevDelay"])
        saved = Reading(self.buses.voltage[None], self._starts[None], np.zeros((1, 0)), np.zeros(1))
        own, reverse_kw = self._numbers[values["moved"]], terminal.kva(saved)[0].real
        restless = abs(forward.wanted(saved, own)[0][0] - self._starts[own]) > 1e-9
        start = float(reverse_kw > (-1 if restless else 1) * values["RevThreshold"])
        return Control(
            control.name, values["moved"], "direction", rule, start, none, _NOTHING, none, _NOTHING
        )

    def _switch(self, control: Element) -> Control:
        values, by = control.values, control.values["Type"].lower()
        capacitor = self.matrices.elements[values["moved"]]
        watched = self.matrices.elements.get(str(values["Element"]).lower(), capacitor)
        terminal = min(values["Terminal"], len(watched.nodes)) - 1
        nodes, phases = self.buses.node[watched.nodes[terminal]], capacitor.phases
        if values["VBus"] and by != "voltage" and values["VBus"].lower() in self.buses.names:
            nodes = np.array(
                [node for _, node in self.buses.members[self.buses.names.index(values["VBus"].lower())]]
            )
        phase, across = _phase(values["PTPhase"], phases), np.eye(min(watched.phases, len(nodes)), len(nodes))
        if values["delta"] and isinstance(phase, int):
            across = across - across[(np.arange(len(across)) + 1) % min(phases, len(across))]
        steps = len(values["samples"])
        rule = CapacitorSwitch(
            by=by,
            terminal=self._terminal(watched, terminal),
            volts=self._meter(nodes, across / values["PTRatio"]),
            volts_phase=phase,
            amps_phase=_phase(values["CTPhase"], phases),
            phases=phases,
            ct_ratio=values["CTRatio"],
            on=values["OnSetting"],
            off=values["OffSetting"],
            override=(values["VMin"], values["VMax"]) if values["VoltOverride"] and by != "voltage" else None,
            steps=steps,
            least_kvar=(values["kvar"] * values["pctMinkvar"] / 100, values["kvar"] / steps / 2),
            delays=(values["Delay"], values["DelayOff"]),
            dead_time=values["DeadTime"],
        )
        return self._control(control, "capacitor", rule)


def _tap_scale(values: dict[str, Any]) -> tuple[float, float]:
    """Return the ratio at position 0, and what each position adds."""
    return (values["MaxTap"] + values["MinTap"]) / 2, (values["MaxTap"] - values["MinTap"]) / values[
        "NumTaps"
    ]


def _start(control: Element) -> float:
    if control.kind == "capcontrol":
        return float(control.values["steps"])
    middle, step = _tap_scale(control.values)
    return float(round((control.values["Taps"] - middle) / step, 9))


def _by_position(control: Element) -> ByPosition:
    """Return the admittance of a control's element, in siemens."""
    values, samples = control.values, np.array(control.values["samples"])
    if control.kind == "capcontrol":
        return ByPosition(0, np.concatenate([0 * samples[:1], samples]))
    (middle, step), half = _tap_scale(values), values["NumTaps"] / 2
    beyond = max(int(np.ceil(abs(_start(control)) - half)), 0)  # a script may set a tap outside its range
    positions = np.arange(-half - beyond, half + beyond + 0.5)
    known, wanted = (
        np.vander(middle / taps - 1, len(samples)) for taps in (values["sampled"], middle + step * positions)
    )
    return ByPosition(positions[0], np.tensordot(wanted @ np.linalg.inv(known), samples, 1))


def _phase(written: str, count: int) -> Phase:
    if not str(written).isdigit():
        return str(written).lower()
    return int(written) - 1 if 0 < int(written) <= count else 0
