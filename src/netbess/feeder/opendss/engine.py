"""OpenDSS itself, kept from starting programs and from changing the folder. For the child process only."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from dss import DSSException, dss

from netbess.arrays import Complexes
from netbess.feeder.opendss.circuit import Element
from netbess.feeder.opendss.syntax import quoted

_TOLERANCES = (1e-9, 1e-7, 1e-5)  # rounding in a very stiff circuit keeps it from the first
_HUNTING = 485  # OpenDSS's number for controls that don't come to rest
_WHOLE_MATRIX = 2
_EVERY_PROPERTY = 1
_NO_NUMBER = re.compile(r"    (?:Nan|[+-]Inf)(?=[,\]}])")  # as in a matrix that was never set


class EngineError(Exception):
    def __init__(self, number: int, text: str) -> None:
        cause = text.rpartition("Error Description:")[2].partition("Probable Cause:")[0]
        super().__init__(f"OpenDSS says: {' '.join(cause.split())[:300]}")
        self.number = number


class Engine:
    def __init__(self) -> None:
        dss.AllowForms = dss.AllowEditor = dss.AllowDOScmd = dss.AllowChangeDir = False
        self.dss, self.circuit = dss, dss.ActiveCircuit
        executive = dss.Executive
        self.commands = [executive.Command(1 + at) for at in range(executive.NumCommands)]
        self.options = [executive.Option(1 + at) for at in range(executive.NumOptions)]
        self.classes = [name.lower() for name in dss.Classes]
        self.held: set[str] = set()  # the controls that netbess has disabled, so that they don't act
        self.unbased: set[str] = set()  # the buses that the script gives no voltage base
        self._scratch = dss.NewContext()
        self._scratch.Text.Command = "new circuit.scratch"

    def do(self, command: str) -> str:
        try:
            self.dss.Text.Command = command
        except DSSException as error:
            raise EngineError(*error.args) from error
        return str(self.dss.Text.Result)

    def number(self, value: str) -> float:
        """Return a value as OpenDSS reads it, which may be a sum in reverse Polish notation."""
        try:
            return float(value)
        except ValueError:
            self._scratch.Parser.CmdString = quoted(value)
        try:
            _ = self._scratch.Parser.NextParam
            return float(self._scratch.Parser.DblValue)
        except DSSException as error:
            raise EngineError(*error.args) from error

    def base_volts(self) -> dict[str, float]:
        """Return each bus's base to neutral, or 0 if the script gives it none."""
        bases = {bus.Name.lower(): 1000 * bus.kVBase for bus in self.circuit.ActiveBus}
        return bases | dict.fromkeys(self.unbased, 0.0)

    def resume(self) -> None:
        """Go on after a solution that failed."""
        if self.dss.NumCircuits:
            self.circuit.CtrlQueue.ClearQueue()
            self.do("get mode")  # OpenDSS solves nothing more until it has had a command

    def properties(self, kind: str) -> list[str]:
        """Return a class's properties in order, from an element that is made apart from the circuit."""
        with suppress(DSSException):  # a control complains that it has nothing to control
            self._scratch.Text.Command = f"new {kind}.scratch"
        return list(self._scratch.ActiveCircuit.ActiveDSSElement.AllPropertyNames)

    def count(self, kind: str) -> int:
        """Make a class the active one, and return how many elements it has."""
        self.dss.SetActiveClass(kind)
        return int(self.dss.ActiveClass.Count)

    def each(self, kind: str) -> Iterator[Any]:
        """Make each enabled element of a class the active one in turn."""
        for name in self.dss.ActiveClass.AllNames if self.count(kind) else ():
            if (element := self.element(f"{kind}.{name}")).Enabled:
                yield element

    def element(self, name: str) -> Any:
        self.circuit.SetActiveElement(name)
        return self.circuit.ActiveCktElement

    def values(self) -> dict[str, Any]:
        """Return the active element's properties."""
        return dict(json.loads(_NO_NUMBER.sub("NaN", self.circuit.ActiveDSSElement.ToJSON(_EVERY_PROPERTY))))

    def data(self, kind: str, name: str) -> dict[str, Any]:
        """Return the properties of a curve or a shape, which is no element of the circuit."""
        self.dss.SetActiveClass(kind)
        self.dss.ActiveClass.Name = name
        return self.values()

    def primitive(self, element: Any) -> Complexes:
        """Return an element's admittance matrix, in siemens, by conductor."""
        size = element.NumTerminals * element.NumConductors
        return np.asarray(element.Yprim).view(complex).reshape(size, size).T.copy()

    def rebuild(self) -> None:
        self.circuit.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def settle(self, moving: bool = True) -> bool | None:
        """Solve a snapshot. Return whether the controls came to rest, or None if it diverged."""
        solution = self.circuit.Solution
        self.do(f"set miniterations=2 controlmode={'static' if moving else 'off'}")
        # Inverters close in on their curves slowly, and so do generators that hold a voltage.
        most = 4000 if [*self.each("invcontrol"), *self.each("generator")] else 200
        for tolerance in _TOLERANCES:
            solution.Tolerance, solution.MaxIterations, solution.MaxControlIterations = tolerance, most, most
            try:
                self.do("solve")
            except EngineError as error:
                self.resume()
                if error.number != _HUNTING:
                    raise
                return None if self.settle(moving=False) is None else False
            if solution.Converged:
                return True
        return None


def element_of(element: Any, values: dict[str, Any], admittance: Any = None) -> Element:
    nodes = np.array(element.NodeRef, np.intp).reshape(element.NumTerminals, -1) - 1
    return Element(element.Name.lower(), element.NumPhases, nodes, values, admittance)


def shape_names(values: dict[str, Any]) -> list[str]:
    names = [] if values.get("Status") == "Fixed" else [values.get("Daily"), values.get("Yearly")]
    return list(dict.fromkeys(name.lower() for name in names if name))
