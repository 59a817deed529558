"""Runs the commands of a script that define a circuit, and no others.

A script is a program, which can write files, start others and load libraries. So OpenDSS never sees one. Each
command is taken apart here, and those that are allowed are written anew, with every name in full.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from netbess.errors import InputError, listed, suggestion
from netbess.feeder.opendss import versions
from netbess.feeder.opendss.budget import COUNTS, MOST_ITERATIONS, Budget
from netbess.feeder.opendss.engine import Engine, EngineError
from netbess.feeder.opendss.points import missing_npts
from netbess.feeder.opendss.ratings import marked
from netbess.feeder.opendss.syntax import Names, Word, commands, locate, quoted, words
from netbess.files.text import read_bytes, read_text

_MOST_DEPTH = 50
_REDEFINED = 266  # OpenDSS's number for a warning

_NEWER = "these properties of newer versions of OpenDSS don't affect the load flow, and were passed over: {}"
_NO_CIRCUIT_YET = (
    "this needs a circuit, and there is none yet; give the master file, which starts with New Circuit"
)

_PASSED_ON = {
    *("enable", "disable", "open", "close", "remove", "reconductor", "reduce", "allocateloads"),
    *("calcvoltagebases", "setkvbase", "setloadandgenkv", "makebuslist", "reprocessbuses"),
    *("reset", "init", "buildy", "_initsnap", "_samplecontrols", "_docontrolactions"),
}
_SOLVES = {"_solvenocontrol", "_solvedirect", "_solvepflow"}
_OPTIONS = {
    *("voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "longlinecorrection"),
    *("loadmult", "genmult", "year", "%growth", "allocationfactors", "cfactors"),
    *("controlmode", "%normal", "reduceoption", "keeplist", "keepload", "zmag"),
    *("loadmodel", "pricesignal", "pricecurve", "defaultdaily", "defaultyearly", "hour", "sec", "time"),
    *("frequency", "tolerance", "neglectloady", "zonelock"),
}
_WITHOUT_EFFECT = {"algorithm"}  # on a solution that converges
_VARIABLE = re.compile(
    r"""(?<![^\s,=|"'(\[{])@[^\s,=|.^"')\]}]+"""
)  # it starts a word, perhaps within an array
_LIBRARIES = {"usermodel", "shaftmodel", "dynadll"}
_DROPPED = {"userdata", "shaftdata", "dynadata", "debugtrace", "memorymapping", *_LIBRARIES}
_SWITCHING = {
    "swtcontrol",
    "fuse",
    "recloser",
    "relay",
}  # whose `action` opens or closes; others' writes a file
_USER_MODEL = {"generator": "6", "pvsystem": "3", "storage": "3"}
_FILES = {"csvfile", "sngfile", "dblfile", "pqcsvfile"}
_NO_NUMBER = re.compile(rb"(?:\A|\n)[ \t\r,;]*\n")
_FROM_FILE = re.compile(r"[\s\"'(\[{]*(file|sn?g?f?i?l?e?|db?l?f?i?l?e?)[\s\"')\]}]*=", re.IGNORECASE)


class Script:
    """One reading of a master file and of those that it names."""

    def __init__(self, engine: Engine, master: Path) -> None:
        self.engine, self.master, self.folder = engine, master, master.parent
        self.files: dict[Path, None] = {}
        self.places: dict[str, tuple[float, float]] = {}
        self._made: set[str] = set()
        self.budget = Budget()
        self._duplicates = False  # a second element of one name is a new one
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._commands, self._options = Names([*engine.commands, *versions.COMMANDS]), Names(engine.options)
        self._properties: dict[str, Names] = {}
        self._variables: dict[str, str] = {}
        self._open: list[Path] = []
        self._data: Path | None = None  # the file of numbers that the present command names
        self._active, self._snapshot, self._count = ("", ""), True, 0

    def notes(self) -> list[str]:
        return [text.format(listed(items)) for text, items in self._notes.items()]

    def run(self, path: Path) -> None:
        """Run a file, with its own folder as the one that paths start from."""
        self.files[path] = None
        self._open.append(path)
        self.folder = path.parent
        text = read_text(path).text
        self.budget.add_script(path)
        for number, line in commands(text):
            self._data, self.budget.place = None, (path, number)
            try:
                self._do([(name, self._substituted(value)) for name, value in line])
            except _Placed:
                raise
            except (InputError, EngineError) as error:
                raise _Placed(f"{self._shown(path)}, line {number}: {self._cause(error)}") from error
        self._open.pop()

    def _cause(self, error: Exception) -> str:
        said = str(error).lower() if isinstance(error, EngineError) else ""
        if "circuit" in said and not self.engine.dss.NumCircuits:
            return _NO_CIRCUIT_YET
        if self._data and ("file" in said or "conver" in said):
            return (
                f"OpenDSS can't read {self._shown(self._data)}; it takes rows of plain numbers, with no "
                f"title and no byte-order mark ({error})"
            )
        return str(error)

    def _shown(self, path: Path) -> str:
        return (
            path.relative_to(self.master.parent).as_posix()
            if self.master.parent in path.parents
            else path.name
        )

    def _note(self, text: str, item: str) -> None:
        self._notes[text][item] = None

    def _substituted(self, value: str) -> str:
        if "@" not in value:
            return value
        return _VARIABLE.sub(lambda found: self._variable(found[0]), value)

    def _variable(self, name: str) -> str:
        self.budget.add_expansion(name, text := self._variables.get(name.lower(), name))
        return text

    def _do(self, line: list[Word]) -> None:
        self._count += 1
        (name, first), rest = line[0], line[1:]
        if name:  # Line.a.length=2, or length=2 of the last element
            element, _, prop = self._substituted(name).rpartition(".")
            self._edit("edit", self._element(element) if element else self._active, [(prop, first), *rest])
            return
        command = self._commands.full(first)
        if command in ("new", "edit", "batchedit", "select"):
            if not rest or not any(word.startswith(rest[0][0].lower()) for word in ("object", "element")):
                raise InputError(f"{first} needs an element, such as Line.name")
            if command == "select":
                self._active = self._element(rest[0][1])
            else:
                self._edit(command, self._element(rest[0][1]), rest[1:])
        elif command in ("more", "m", "~"):
            self._edit("edit", self._active, rest)
        elif command in ("redirect", "compile"):
            self._redirect(rest, stay=command == "compile")
        elif command in ("set", "solve", "solveall"):
            self._set([word for word in rest if word[0] or word[1].lower() != "all"])
            if command != "set":
                self._solve("solve")
        elif command in _SOLVES:
            self._solve(command)
        else:
            self._other(command, first, rest)

    def _other(self, command: str | None, written: str, rest: list[Word]) -> None:
        if command in _PASSED_ON:
            self.engine.do(" ".join([command, *self._spelt(rest)]))
        elif command == "estimate":  # which also exports its result
            self.engine.do("allocateloads")
        elif command in ("clear", "clearall"):
            self.engine.do("clear")
            self._snapshot, self._duplicates = True, False
            self._made.clear()
            self.engine.held.clear()
        elif command == "var":
            self._variables |= {name.lower(): value for name, value in rest if name.startswith("@")}
        elif command == "cd":
            self._change_folder(rest[0][1] if rest else ".")
        elif command in ("buscoords", "latlongcoords"):
            text = read_text(self._file(rest[0][1] if rest else "")).text
            if re.search(r";\s*-?\d", text):  # as a spreadsheet saves it where the decimal mark is a comma
                text = text.replace(",", ".").replace(";", ",")
            for _, row in commands(text):
                self._place([value for _, value in row], turned=command == "latlongcoords")
        elif command == "setbusxy":
            given = {name[:1].lower() or key: value for (name, value), key in zip(rest, "bxy", strict=False)}
            self._place([given.get(key, "") for key in "bxy"], turned=False)
        elif command == "makeposseq":
            raise InputError(
                "netbess solves every phase, and takes no positive-sequence model; leave this out"
            )
        elif command is None:
            raise InputError(
                f'"{written[:60]}" is no command of OpenDSS; {_hint(written, self._commands.names)}'
            )
        else:
            self._note("these commands don't define the circuit, and were not run: {}", command)

    def _place(self, row: list[str], turned: bool) -> None:
        """A place serves only for drawing, so a row that is none, such as a header, is passed over."""
        try:
            x, y = float(row[1]), float(row[2])
        except (IndexError, ValueError):
            return
        self.places[row[0].lower().split(".")[0]] = (y, x) if turned else (x, y)

    def _file(self, written: str, *endings: str) -> Path:
        for ending in ("", *endings):
            if path := locate(written + ending, (self.folder, self.master.parent)):
                self.files[path] = None
                return path
        raise InputError(f'there is no file "{written}" in {self.folder}')

    def _change_folder(self, written: str) -> None:
        found = locate(written, (self.folder,), folder=True)
        if found is None:
            self._note("the script turns to a folder that isn't there, and stays where it was: {}", written)
        self.folder = found or self.folder

    def _redirect(self, rest: list[Word], stay: bool) -> None:
        path, before = self._file(rest[0][1] if rest else "", ".dss"), self.folder
        if path in self._open:
            loop = " → ".join(map(self._shown, [*self._open[self._open.index(path) :], path]))
            raise InputError(f"these files redirect to each other in a loop: {loop}")
        if len(self._open) >= _MOST_DEPTH:
            raise InputError(f"files redirect to others more than {_MOST_DEPTH} deep")
        self.run(path)
        self.folder = self.folder if stay else before

    def _set(self, given: list[Word]) -> None:
        for option, value in _named(given, self._options, "Set"):
            if option == "mode":
                self._snapshot = value.lower().startswith("s")
                if self._snapshot:  # this puts the controls back to how they were written
                    self.engine.do("set mode=snapshot")
            elif option == "allowduplicates":
                self._duplicates = value.lower().startswith(("y", "t"))
            elif option in ("object", "element"):
                self._active = self._element(value)
            elif option in ("class", "type"):
                self._active = self._element(f"{value}.")
            elif option == "datapath":
                self._change_folder(value)
            elif option == "cktmodel" and value.lower().startswith("p"):
                raise InputError("netbess solves every phase, and takes no positive-sequence model")
            elif option in versions.FORCING_OPTIONS:
                raise InputError(f"Set {option} changes the load flow, and is too new: {versions.VERSIONS}")
            elif option in MOST_ITERATIONS:
                self.engine.do(f"set {option}={min(MOST_ITERATIONS[option], self.engine.number(value)):.0f}")
            elif option in _OPTIONS:
                self._check_counts("set", "", [(f"set {option}", value)])
                self.engine.do(f"set {option}={quoted(self._with_file(value))}")
            elif option not in _WITHOUT_EFFECT:
                self._note("these options don't define the circuit, and were not set: {}", option)

    def _check_counts(self, command: str, kind: str, given: list[Word]) -> None:
        for name, value in given:
            if name == "like" and "npts" in self._properties[self._active[0]].names:
                name, value = "npts", self.engine.do(f"? {quoted(f'{kind}.{value}.npts')}")
                if not value.isdigit():  # OpenDSS will say that there is no such shape
                    continue
            if name in COUNTS:
                elements = self.engine.count(kind) if command == "batchedit" else 1
                self.budget.add_count(name, self.engine.number(value), elements)

    def _solve(self, command: str) -> None:
        """A snapshot moves taps, and what follows may count on that. Its failure shows in the last one."""
        if not self._snapshot:
            self._note("these commands don't define the circuit, and were not run: {}", "solve over time")
            return
        try:
            self.engine.do(command)
        except EngineError:
            self.engine.resume()

    def _element(self, written: str) -> tuple[str, str]:
        kind, dot, name = written.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._active[0], written)
        if kind != "circuit" and kind not in self.engine.classes:
            raise InputError(f'OpenDSS has no class "{kind}"; {_hint(kind, self.engine.classes)}')
        return kind, name

    def _edit(self, command: str, element: tuple[str, str], given: list[Word]) -> None:
        kind, name = element
        if not kind:
            raise InputError("there is no element yet for this line to continue")
        self._active = ("vsource", "source") if kind == "circuit" else element
        if kind == "monitor":  # it only records, into files
            return
        if self._active[0] not in self._properties:
            self._properties[self._active[0]] = Names(self.engine.properties(self._active[0]))
        full = f"{kind}.{name}"
        named = list(_named(self._known(kind, full, given), self._properties[self._active[0]], full))
        allowed = [(prop, safe) for prop, value in named if (safe := self._allowed(kind, full, prop, value))]
        self._check_counts(command, kind, allowed)
        if npts := missing_npts(self.engine, command, full, allowed):
            allowed.insert(0, ("npts", str(npts)))
            self._note("these shapes state no npts before their points, so those were counted: {}", full)
        if full.lower() in self.engine.held:
            allowed.append(("enabled", "no"))
        is_new = command == "new" and full.lower() not in self._made
        self._made.update([full.lower()] * is_new)
        spelt = " ".join(self._spelt(marked(kind, allowed, is_new)))
        try:
            self.engine.do(f"{command} {quoted(full)} {spelt}")
        except EngineError as error:
            if error.number != _REDEFINED:
                raise
            if self._duplicates:
                self._edit(command, (kind, f"{name}_{self._count}"), given)
                self._note("these are defined twice, and the second gets a number after its name: {}", full)
                return
            self.engine.do(f"edit {quoted(full)} {spelt}")
            self._note("these are defined twice, and as in OpenDSS the second edits the first: {}", full)
        for phase in (each for word in named for each in versions.ganged(kind, *word)[1]):
            switch = [
                self.engine.do(f"? {quoted(f'{full}.{key}')}") for key in ("switchedobj", "switchedterm")
            ]
            self.engine.do(f"open {quoted(switch[0])} {switch[1]} {phase}")

    def _known(self, kind: str, full: str, given: list[Word]) -> list[Word]:
        """Return the properties that this version of OpenDSS has. Protection that had others never trips."""
        kept = []
        for name, value in versions.in_older_words(kind, given):
            if newer := versions.passed_over(kind, name, value):
                self._note(_NEWER, f"{kind}.{name.lower()}")
            elif not name and value.lower() == "where":
                raise InputError(f"a condition with where is too new: {versions.VERSIONS}")
            else:
                kept.append((name, value))
            if kind in versions.PROTECTION and (
                newer or (name.lower() == "like" and f"{kind}.{value}".lower() in self.engine.held)
            ):
                self.engine.held.add(full.lower())
        return kept

    def _allowed(self, kind: str, full: str, prop: str, value: str) -> str | None:
        """Return the value that OpenDSS may be given, if any."""
        if prop in _LIBRARIES and value.lower() != "none":
            self._note("a user-written model's library is never loaded, so it has no effect on {}", full)
            self.engine.held |= {full.lower()} if kind == "capcontrol" else set()
        if prop in _DROPPED:
            return None
        value = versions.ganged(kind, prop, value)[0]
        if prop == "action" and kind not in _SWITCHING:
            return "normalize" if kind == "loadshape" and value.lower().startswith("n") else None
        if prop == "model" and value.strip() == _USER_MODEL.get(kind):
            self._note("constant power stands in for the user-written model of {}", full)
            return "1"
        return self._numbers(value, prop.endswith("csvfile")) if prop in _FILES else self._with_file(value)

    def _with_file(self, value: str) -> str:
        """Return an array such as (file=a.csv, col=2) with its file's true path."""
        if not _FROM_FILE.match(value) or not (parts := words(value)):
            return value
        kind, name = parts[0]
        return " ".join(self._spelt([(kind, self._numbers(name, kind.lower() == "file")), *parts[1:]]))

    def _numbers(self, written: str, is_text: bool) -> str:
        """Return the path of a file of numbers, which OpenDSS reads itself."""
        known, self._data = len(self.files), self._file(written)
        self.budget.add_data(self._data)
        if is_text and len(self.files) > known and _NO_NUMBER.search(read_bytes(self._data).rstrip()):
            self._note("as in OpenDSS, an empty row is read as a point of 0 in {}", self._shown(self._data))
        return str(self._data)

    @staticmethod
    def _spelt(given: Iterable[Word]) -> Iterator[str]:
        for name, value in given:
            yield f"{quoted(name)}={quoted(value)}" if name else quoted(value)


class _Placed(InputError):
    """An error that already names its file and line."""


def _hint(word: str, known: list[str]) -> str:
    return f"{suggestion(word, known)} ({versions.VERSIONS})"


def _named(given: list[Word], known: Names, owner: str) -> Iterator[Word]:
    """Yield each value under its full name. One with no name belongs to the property after the last."""
    at: int | None = -1
    for name, value in given:
        at = known.index(name) if name or at is None else at + 1
        if at is None and owner == "Set":
            yield name.lower(), value
        elif at is None:
            raise InputError(f'{owner} has no property "{name}"; {_hint(name, known.names)}')
        elif at >= len(known.names):
            raise InputError(f'{owner} has no property left for the value "{value[:60]}"')
        else:
            yield known.names[at], value
