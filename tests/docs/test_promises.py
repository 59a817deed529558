"""Holds the public interface to what was released, and to what the manual says of it.

Run this file to add a new feature's names to released.txt. It never removes one.
"""

import inspect
import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer.main

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))

from command_line import TWO_PRICES, command
from manual import DOCS, blocks, section

import netbess
from netbess.cli.app import app
from netbess.schema.battery import Range
from netbess.schema.sources import FileSeries, TariffPeriod, TimeOfUse
from netbess.study.parse.validation import every_table, inner_table

RELEASED = Path(__file__).with_name("released.txt")
CHANGELOG = DOCS.parent / "CHANGELOG.md"
PYTHON_PAGE = DOCS / "python.md"
CLASSES = ("Study", "Result", "CandidateResult", "InputError")
COMMANDS = typer.main.get_command(app).commands


def listed_under(heading):
    """Return what a section's first table lists: each name, with its parameters if it is called."""
    table = re.search(r"(^\|.*\n)+", section(PYTHON_PAGE, heading), re.MULTILINE)[0]
    cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    return dict(re.findall(r"`(\w+)(\(.*?\))?`", cells))


def public_members():
    """Yield each function and member that the page lists: its full name, itself and its listed parameters."""
    for name, call in listed_under("Functions").items():
        yield name, getattr(netbess, name), call
    for owner in CLASSES:
        holder = netbess.InputError("") if owner == "InputError" else getattr(netbess, owner)
        for name, call in listed_under(f"`{owner}`").items():
            yield f"{owner}.{name}", getattr(holder, name), call


def parameters_of(function):
    found = inspect.signature(function).parameters.values()
    return [one.replace(annotation=one.empty) for one in found if one.name != "self"]


def flags_of(name):
    return [part.opts + part.secondary_opts for part in COMMANDS[name].params if part.opts[0].startswith("-")]


def python_names():
    yield from (f"python {name}" for name in CLASSES)
    for name, member, call in public_members():
        yield f"python {name}"
        for place, one in enumerate(parameters_of(member) if call else (), 1):
            yield f"python {name} {'keyword' if one.kind is one.KEYWORD_ONLY else f'argument {place}'} {one}"


def flags():
    for name in COMMANDS:
        yield f"command {name}"
        yield from (f"command {name} {flag}" for spellings in flags_of(name) for flag in spellings)


def study_keys():
    inline = {"series": FileSeries, "time-of-use": TimeOfUse, "period": TariffPeriod, "range": Range}
    for header, table in (*every_table(), *inline.items()):
        for name, field in table.model_fields.items():
            if header in inline or not inner_table(table, name)[0]:
                default = "is required" if field.is_required() else f"= {field.default!r}"
                yield f"study {header or 'top'} {name} {default}"


def outputs():
    Path("study.toml").write_text(TWO_PRICES)
    Path("load.csv").write_text("kw\n1\n2\n")
    for line in (
        "check .",
        "schedule .",
        "verify .",
        "flow tables",
        "series load.csv",
        "site tables --count 1",
    ):
        yield from (f"json {line.split()[0]} {key}" for key in command(*line.split(), "--json").json)
    result = netbess.sweep(".", jobs=1)
    money = result.summary["money"]["best_by_benefit"]
    yield from (f"summary.json {key}" for key in (*result.summary, *(f"money {key}" for key in money)))
    yield from (f"candidates.csv {column}" for column in result.candidates)
    yield from (f"schedule.csv {column}" for column in result.schedule)
    yield from (
        f"sensitivity.csv {column}" for column in netbess.sensitivity(".", "select", ["loss"], jobs=1)
    )


def interface():
    return [*python_names(), *flags(), *study_keys(), *outputs()]


def released():
    return RELEASED.read_text("utf-8").splitlines()


def still_holds(line, today, changelog):
    """A key that was required may gain a default. One may change its default only with an upgrade step."""
    key = re.fullmatch(r"(study \S+ (\w+) )(is required|= .*)", line)
    if line in today or not key:
        return line in today
    has_default = any(each.startswith(f"{key[1]}= ") for each in today)
    return has_default and (key[3] == "is required" or f"`{key[2]}`" in changelog)


@pytest.mark.parametrize(
    ("then", "now", "changelog", "holds"),
    [
        ("study top a is required", "study top a = 0", "", True),
        ("study top a is required", "study top ab = 0", "", False),
        ("study top a = 0", "study top a is required", "`a`", False),
        ("study top a = 0", "study top a = 0.5", "`ab`", False),
        ("study top a = 0", "study top a = 0.5", "`a`", True),
    ],
)
def test_a_key_may_gain_a_default_and_changes_one_only_with_an_upgrade_step(then, now, changelog, holds):
    assert still_holds(then, [now], changelog) is holds


def test_all_that_was_released_still_holds_and_all_that_is_new_is_on_record():
    today = interface()
    changed = " ".join(re.findall(r"^\| (`.*?) \|", CHANGELOG.read_text("utf-8"), re.MULTILINE))
    broken = [line for line in released() if not still_holds(line, today, changed)]
    assert broken == [], "this breaks users' programs or files"
    assert [line for line in today if line not in released()] == [], f"run python {__file__}"


def test_the_page_on_python_lists_every_public_name_with_its_true_parameters():
    assert sorted([*listed_under("Functions"), *CLASSES]) == sorted(netbess.__all__)
    for name, member, call in public_members():
        assert call == (str(inspect.Signature(parameters_of(member))) if callable(member) else ""), name


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_s_synopsis_has_exactly_its_flags(name):
    texts = [block.text for block in blocks(DOCS / "commands.md")]
    synopsis = next(text for text in texts if re.match(rf"netbess {name} [A-Z\[]", text))
    shown = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", synopsis))
    assert [spellings for spellings in flags_of(name) if not shown & set(spellings)] == []
    assert shown <= {flag for spellings in flags_of(name) for flag in spellings}


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        RELEASED.write_text("".join(f"{line}\n" for line in dict.fromkeys(released() + interface())), "utf-8")
