"""The arguments that several commands share, and how their text is read."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from netbess.cli.bar import progress_bar
from netbess.errors import InputError
from netbess.progress import phase
from netbess.startup import pandapower_alone

if TYPE_CHECKING:
    from netbess.study.study import Study

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Override a key: battery.life_years=15. VALUE is TOML. Repeatable."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", min=1, help="Worker processes. Default: one a core.")
]
Folder = Annotated[
    Path | None, Option("--output", "-o", metavar="DIR", help="The results folder. Default: results/NAME.")
]
Kv = Annotated[
    float | None, Option("--kv", metavar="KV", help="The line-to-line voltage, where tables don't state it.")
]
BaseMva = Annotated[
    float | None, Option("--base-mva", metavar="MVA", help="The base of tables that are in per unit.")
]
Columns = Annotated[
    str | None,
    Option(
        "--columns",
        metavar="NAMES",
        help="A single table's columns in order: from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar. A - skips one.",
    ),
]
# Lists, because a flag that takes one value would keep the last of several in silence.
Bus = Annotated[list[str] | None, Option("--bus", metavar="B", help="The battery's bus.")]
Size = Annotated[list[float] | None, Option("--size", metavar="KWH", help="The battery's energy.")]
Power = Annotated[
    list[float] | None, Option("--power", metavar="KW", help="Its power. Default: the study's.")
]
Batteries = Annotated[
    list[str] | None,
    Option("--battery", metavar="BUS:KWH", help="One of several batteries, in place of --bus and --size."),
]


def load(name: str, overrides: list[str] | None, keys: dict[str, Any] | None = None) -> "Study":
    with progress_bar(), phase("Reading the study"), pandapower_alone():
        from netbess.study.study import load_study, parse_override

        return load_study(name, dict(map(parse_override, overrides or ())) | (keys or {}))


def bus_id(text: str | None) -> int | str | None:
    """Return a bus as the user's files would give it: a whole number if it is written as one."""
    return int(text) if text is not None and re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text) else text


def one_candidate(bus: Bus, size: Size, power: Power, batteries: Batteries) -> dict[str, Any]:
    """Return the arguments in Python of a command that takes a single candidate."""
    if batteries:
        if bus or size:
            raise InputError("--battery takes the place of --bus and --size; give one or the other")
        if power and len(power) not in (1, len(batteries)):
            raise InputError("give --power once for all the batteries, or once for each --battery in turn")
        powers: list[Any] = [*power] if power else [None]
        return {
            "batteries": [(*_battery(text), powers[at % len(powers)]) for at, text in enumerate(batteries)]
        }
    for flag, values in {"--bus": bus, "--size": size, "--power": power}.items():
        if values and values[1:]:
            raise InputError(
                f"{flag} is given {len(values)} times; give one, or try several with `netbess run`. "
                "For several batteries at once, repeat --battery BUS:KWH"
            )
    return {
        "bus": bus_id(bus[0]) if bus else None,
        "energy_kwh": size[0] if size else None,
        "power_kw": power[0] if power else None,
    }


def _battery(text: str) -> tuple[int | str | None, float]:
    bus, _, kwh = text.rpartition(":")
    with suppress(ValueError):
        if bus.strip():
            return bus_id(bus.strip()), float(kwh)
    raise InputError(f'--battery {text}: expected a bus, ":" and a size in kWh, as in --battery 30:1200')


def split_pair(text: str, flag: str, example: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise InputError(f'{flag} {text}: expected a name, "=" and a value, as in {flag} {example}')
    return key.strip(), value.strip()


def parse_vary(text: str) -> tuple[str, list[Any]]:
    """Return the key and the values of KEY=V1,V2,... A bare word is taken as text."""
    key, listed = split_pair(text, "--vary", "battery.life_years=10,15")
    try:
        values = tomllib.loads(f"values = [{listed}]")["values"]
    except tomllib.TOMLDecodeError as error:
        values = [word.strip() for word in listed.split(",")]
        if not all(re.fullmatch(r"[^\W\d][\w./-]*", word) for word in values):
            raise InputError(
                f'--vary {text}: the values are not TOML; write them like 10,15 or [1,2],[7,8] or \'"a","b"\''
            ) from error
    if not values:
        raise InputError(f"--vary {text}: give at least one value")
    return key, values
