"""Evaluate the assignments of a MATLAB case file, in order. Nothing in the file is run as code."""

import re

import numpy as np

from netbess.errors import InputError
from netbess.feeder.readers import matlab_values as values
from netbess.feeder.readers.matlab_values import Matrix, Unreadable, Value

# MATPOWER's names for columns and codes, in the order in which its idx_ functions return them.
_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
_BRANCH = "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST"
_GEN = "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
_INDEX_FUNCTIONS = {
    "idx_bus": (f"PQ PV REF NONE {_BUS}", [*range(1, 5), *range(1, 18)]),
    "idx_brch": (
        f"{_BRANCH} ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        f"{_GEN} PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}

_GAP = re.compile(r"(?:[^\S\n]+|\.\.\.[^\n]*\n|[%#][^\n]*)*")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.M | re.S)
_NUMBER = r"(?:\d+(?:\.(?![*/^.])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_TEXT = r"""'(?:[^'\n]|'')*'|"[^"\n]*\""""
# Nearly every row of a case is plain numbers, which are read without parsing each one.
_PLAIN = r"[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_PLAIN_ROW = rf"{_PLAIN}(?:[ \t,]++{_PLAIN})*+(?=[ \t]*[;\n\]%])"
_CELL_ARRAY = rf"\{{(?:{_TEXT}|%[^\n]*|[^{{}}'\"%])*+\}}"
_LEVELS = (r"[=~<>]=|[<>]", ":", r"[-+]", r"\.?[*/]")  # binary operators, the loosest first
_MOST_CELLS_KEPT = 4 * values.MAX_CELLS


def evaluate(text: str, name: str) -> dict[str, Value]:
    """Return the file's variables. A field goes by its dotted name, as in "mpc.bus"."""
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text).replace("−", "-")
    script = _Script(text + "\n")
    try:
        with np.errstate(all="ignore"):
            script.run()
    except (Unreadable, RecursionError, OverflowError) as error:
        line = text.count("\n", 0, min(script.at, len(text.rstrip())))
        why = error if isinstance(error, Unreadable) else "it is nested too deeply, or too large"
        statement = " ".join(text.split("\n")[line].split())[:70]
        raise InputError(
            f'{name}: line {line + 1}: can\'t evaluate "{statement}": {why}. '
            "Mend the line, or load the case in MATPOWER and write it again with savecase"
        ) from None
    return script.variables


class _Script:
    """A recursive-descent parser that evaluates as it reads."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0
        self.variables: dict[str, Value] = {}
        self.in_brackets = False  # where a space separates cells
        self.end: int | None = None  # what "end" stands for in a subscript

    def run(self) -> None:
        self.skip_empty_statements()
        self.take(r"function\b(?:\.\.\.[^\n]*\n|[^\n])*")
        while self.skip_empty_statements() and not self.take(r"(?:return|end|endfunction)\b"):
            self.statement()
            if not self.sees(r"[;,\n]"):
                raise Unreadable("the statement goes on where it should end")
            if sum(np.size(value) for value in self.variables.values()) > _MOST_CELLS_KEPT:
                raise Unreadable(f"the variables hold more than the limit of {_MOST_CELLS_KEPT:,} cells")

    def skip_empty_statements(self) -> bool:
        while self.take(r"[;,\n]"):
            pass
        return not self.sees(r"\Z")

    def sees(self, pattern: str) -> re.Match[str] | None:
        gap = _GAP.match(self.text, self.at)
        return re.compile(pattern).match(self.text, gap.end() if gap else self.at)

    def take(self, pattern: str) -> str:
        match = self.sees(pattern)
        if match is None:
            return ""
        self.at = match.end()
        return match[0]

    def need(self, pattern: str, what: str) -> str:
        if found := self.take(pattern):
            return found
        raise Unreadable(f"{what} is missing")

    def statement(self) -> None:
        if self.take(r"define_constants\b"):
            for names, numbers in _INDEX_FUNCTIONS.values():
                self.variables.update(zip(names.split(), map(values.scalar, numbers), strict=True))
        elif self.take(r"\["):
            self.name_columns()
        elif not self.take(r"(?:clc|clear(?: all)?|close all|format \w+)(?=[ \t]*[;,%\n])"):
            self.assignment()

    def name_columns(self) -> None:
        names = []
        while not self.take(r"\]"):
            names.append(self.need(rf"{_NAME}|~", "a name"))
            self.take(",")
        self.need("=", '"="')
        function = self.need("|".join(_INDEX_FUNCTIONS), "one of MATPOWER's idx_ functions")
        self.take(r"\(\)")
        self.variables.update(zip(names, map(values.scalar, _INDEX_FUNCTIONS[function][1]), strict=False))

    def assignment(self) -> None:
        name = self.take(_NAME)
        target = self.variables.get(name)
        if isinstance(target, np.ndarray) and self.take(r"\("):
            subscripts = self.arguments(target)
            self.need("=", '"="')
            self.variables[name] = values.assign(target, subscripts, self.expression())
        elif name and self.take("="):
            self.variables[name] = self.expression()
        else:
            raise Unreadable("netbess reads only assignments of numbers, matrices and their arithmetic")

    def expression(self, level: int = 0) -> Value:
        if level == len(_LEVELS):
            return self.signed()
        value = self.expression(level + 1)
        while not self.at_next_cell() and (operator := self.take(_LEVELS[level])):
            other = self.expression(level + 1)
            if operator != ":":
                value = values.operate(operator, value, other)
            elif self.take(":"):
                value = values.span(value, other, self.expression(level + 1))
            else:
                value = values.span(value, values.scalar(1), other)
        return value

    def at_next_cell(self) -> bool:
        """In brackets, "1 -2" and "a (2)" are two cells, but "1 - 2" and "a(2)" are one."""
        start = self.sees(r"[-+](?!\s)|\(") if self.in_brackets else None
        return start is not None and start.start() > self.at

    def signed(self, is_exponent: bool = False) -> Value:
        if sign := self.take(r"[-+]"):
            return values.operate(sign, values.scalar(0), self.signed(is_exponent))
        value = self.operand()
        while self.text.startswith("'", self.at):
            value, self.at = values.numeric(value).T, self.at + 1
        while not is_exponent and (operator := self.take(r"\.?\^")):
            value = values.operate(operator, value, self.signed(is_exponent=True))
        return value

    def operand(self) -> Value:
        if number := self.take(rf"{_NUMBER}(?!\w|\.\d)"):
            return values.scalar(float(number.lower().replace("d", "e")))
        if text := self.take(f"{_TEXT}|{_CELL_ARRAY}"):
            return text[1:-1]
        if self.take(r"\["):
            return self.matrix()
        if self.take(r"\("):
            outer, self.in_brackets = self.in_brackets, False
            value = self.expression()
            self.need(r"\)", '")"')
            self.in_brackets = outer
            return value
        return self.named(self.need(_NAME, "a real number or a name"))

    def named(self, name: str) -> Value:
        if name == "end" and self.end is not None:
            return values.scalar(self.end)
        value = self.variables.get(
            name, values.scalar(values.CONSTANTS[name]) if name in values.CONSTANTS else None
        )
        has_arguments = not self.at_next_cell() and self.take(r"\(")
        if value is None:
            return values.call(name, self.arguments(None) if has_arguments else [])
        if has_arguments:
            matrix = values.numeric(value)
            return values.select(matrix, self.arguments(matrix))
        return value

    def arguments(self, indexed: Matrix | None) -> list[Value]:
        """Read up to the closing parenthesis: a function's arguments, or the subscripts of a matrix."""
        outer = self.in_brackets, self.end
        self.in_brackets = False
        found: list[Value] = []
        while not found or self.take(","):
            if indexed is not None:
                self.end = indexed.size if 1 in indexed.shape and self.is_only_subscript(found) else None
                self.end = self.end or indexed.shape[min(len(found), 1)]
            whole = self.end is not None and self.take(r":(?=\s*[,)])")
            found.append(np.ones((1, self.end or 0), bool) if whole else self.expression())
        self.need(r"\)", '")"')
        self.in_brackets, self.end = outer
        return found

    def is_only_subscript(self, found: list[Value]) -> bool:
        return not found and bool(self.sees(r"[^(),]*\)"))

    def matrix(self) -> Matrix:
        outer, self.in_brackets = self.in_brackets, True
        rows: list[Matrix] = []
        cells = 0
        while not self.take(r"\]"):
            if self.sees(r"\Z"):
                raise Unreadable('the file ends inside a matrix, before its "]"')
            if not self.take(r"[;\n]") and (row := self.row()).size:
                if rows and row.shape[1] != rows[0].shape[1]:
                    raise Unreadable(
                        f"this row has {row.shape[1]} cells, and the first has {rows[0].shape[1]}"
                    )
                rows.append(row)
                values.check_cells(cells := cells + row.size)
        self.in_brackets = outer
        return np.vstack(rows) if rows else np.zeros((0, 0))

    def row(self) -> Matrix:
        if plain := self.take(_PLAIN_ROW):
            return np.array([plain.replace(",", " ").split()], float)
        cells = []
        while not self.sees(r"[;\n\]]"):
            cells.append(self.expression())
            self.take(",")
        return values.join_row(cells)
