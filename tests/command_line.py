"""Run the `netbess` command inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pytest

from netbess.cli import main

# Two steps of 12 hours. A battery of E kWh buys at 0.10 and sells at 0.50, which gains 0.40 E a day,
# and it costs 365 E / (10 years · 365 days) = 0.10 E a day.
TWO_PRICES = """
name = "Two prices"
step_minutes = 720

[load]
kw = 10

[grid]
price_per_kwh = [0.10, 0.50]

[battery]
energy_kwh = [120, 240]
c_rate = 1
charge_efficiency = 1
discharge_efficiency = 1
max_soc = 1
initial_soc = 0
capital_cost_per_kwh = 365
life_years = 10
discount_rate = 0
"""


@dataclass(frozen=True)
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def command(*arguments, encoding="utf-8"):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    texts = (stream.buffer.getvalue().decode(encoding).replace("\r\n", "\n") for stream in (out, err))
    return Ran(ended.value.code, *texts)
