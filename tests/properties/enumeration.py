"""The optimum of a one-bus study, by a linear program for every commitment. It uses nothing of netbess."""

import math
from collections import defaultdict
from itertools import groupby, pairwise, product

import numpy as np
from scipy.optimize import linprog


def best_benefit_per_day(tables, spared_kwh=0):
    """Return the highest market benefit, or None if no schedule is feasible.

    The final charge may fall short by `spared_kwh`.
    """
    step_h, steps = tables["step_minutes"] / 60, len(tables["load"]["kw"])
    patterns = list(product((0, 1), repeat=steps))
    allowed = [[on for on in patterns if _keeps_times(unit, on, step_h)] for unit in tables["generator"]]
    least = math.inf
    for commitment in product(*allowed):
        least = _Dispatch(tables, commitment, spared_kwh).least_cost(least)
    return None if least == math.inf else -least * 24 / (steps * step_h)


def _switches(unit, on, step_h):
    """Yield each start or stop: its step, whether it starts, and the hours of the state that it ends."""
    state = "initial_on_h" in unit
    hours = unit.get("initial_on_h", unit.get("initial_off_h", math.inf))
    step = 0
    for now, run in groupby(on):
        if now != state:
            yield step, bool(now), hours
            state, hours = now, 0
        length = len(list(run))
        step, hours = step + length, hours + length * step_h


def _keeps_times(unit, on, step_h):
    if not on[0] and unit.get("initial_kw", 0) > _edge_kw(unit, "shutdown_kw"):
        return False
    switches = _switches(unit, on, step_h)
    return all(hours >= unit.get("min_down_h" if starts else "min_up_h", 0) for _, starts, hours in switches)


def _edge_kw(unit, key):
    return max(unit.get(key, math.inf), unit.get("min_kw", 0))


class _Dispatch:
    """Cost less revenue over the horizon, under one commitment."""

    def __init__(self, tables, commitment, spared_kwh):
        self.tables, self.step_h = tables, tables["step_minutes"] / 60
        load_kw = tables["load"]["kw"]
        self.steps, self.days = range(len(load_kw)), len(load_kw) * self.step_h / 24
        self.costs, self.bounds, self.rows, self.fixed_cost = [], [], [], 0.0
        self.exclusive = []  # pairs of variables, of which one must be 0
        self.supply, self.reserve = defaultdict(dict), defaultdict(dict)  # by step
        self.emitted, self.fixed_kg = {}, 0.0
        for unit, on in zip(tables["generator"], commitment, strict=True):
            self.add_generator(unit, on)
        for plant, step in product(tables["pv"], self.steps):
            most = plant["rated_kw"] * plant["output"][step]
            least = 0 if plant.get("curtailable", True) else most
            self.supply[step][self.variable(least, most, plant.get("cost_per_kwh", 0))] = 1
        self.add_battery(tables["battery"], spared_kwh)
        self.add_grid(tables.get("grid"), tables["load"])
        cap_kg = tables["emissions"].get("max_kg_per_day", {}).get("CO2", math.inf)
        self.at_most(self.emitted, cap_kg * self.days - self.fixed_kg)
        for step in self.steps:
            self.equal(self.supply[step], load_kw[step])
            self.at_least(
                self.reserve[step], tables.get("reserve", {}).get("load_fraction", 0) * load_kw[step]
            )

    def variable(self, least=0, most=math.inf, cost_per_h=0):
        self.bounds.append((least, most))
        self.costs.append(cost_per_h * self.step_h)
        return len(self.costs) - 1

    def at_most(self, terms, most):
        if most < math.inf:
            self.rows.append((terms, most))

    def at_least(self, terms, least):
        self.at_most({variable: -factor for variable, factor in terms.items()}, -least)

    def equal(self, terms, value):
        self.at_most(terms, value)
        self.at_least(terms, value)

    def add_generator(self, unit, on):
        step_h, min_kw, max_kw = self.step_h, unit.get("min_kw", 0), unit["max_kw"]
        per_kg = self.tables["emissions"].get("price_per_kg", {}).get("CO2", 0)
        kg_per_kwh = unit.get("emissions_kg_per_kwh", {}).get("CO2", 0)
        fuel_per_kwh, kw = 1 / unit.get("efficiency", 1), {}
        for step in np.flatnonzero(on):
            fuel_price = unit["fuel_price_per_kwh"][step] if "fuel_price_per_kwh" in unit else 0
            per_kwh = unit["cost_per_kwh"] + fuel_price * fuel_per_kwh + per_kg * kg_per_kwh
            kw[step] = output = self.variable(min_kw, max_kw, per_kwh)
            spare = self.variable(
                0, unit.get("max_reserve_kw", math.inf), unit.get("reserve_cost_per_kw_h", 0)
            )
            self.at_most({output: 1, spare: 1}, max_kw)
            self.supply[step][output] = self.reserve[step][spare] = 1
            self.emitted[output] = kg_per_kwh * step_h
            self.fixed_cost += unit.get("cost_per_h", 0) * step_h
            square = self.variable(cost_per_h=unit.get("cost_per_kw2_h", 0))
            for left, right in pairwise(np.linspace(min_kw, max_kw, unit.get("cost_segments", 1) + 1)):
                self.at_least({square: 1, output: -(left + right)}, -left * right)
        if "initial_kw" in unit:
            before = {-1: self.variable(unit["initial_kw"], unit["initial_kw"])} | kw
        else:
            before = kw
        for step in kw:
            if step - 1 in before:
                rise = {kw[step]: 1, before[step - 1]: -1}
                self.at_most(rise, unit.get("ramp_up_kw_per_h", math.inf) * step_h)
                self.at_least(rise, -unit.get("ramp_down_kw_per_h", math.inf) * step_h)
        fuel_kwh = unit.get("max_fuel_kwh_per_day", math.inf) * self.days
        for step, starts, hours in _switches(unit, on, step_h):
            if starts:
                cold = hours > unit.get("cold_after_h", math.inf)
                start_kg = unit.get("startup_emissions_kg", {}).get("CO2", 0)
                self.fixed_cost += unit.get("cold_startup_cost" if cold else "startup_cost", 0)
                self.fixed_cost += per_kg * start_kg
                self.fixed_kg += start_kg
                fuel_kwh -= unit.get("startup_fuel_kwh", 0)
                self.at_most({kw[step]: 1}, _edge_kw(unit, "startup_kw"))
            else:
                self.fixed_cost += unit.get("shutdown_cost", 0)
                if step:
                    self.at_most({kw[step - 1]: 1}, _edge_kw(unit, "shutdown_kw"))
        self.at_most(dict.fromkeys(kw.values(), fuel_per_kwh * step_h), fuel_kwh)

    def add_battery(self, battery, spared_kwh):
        step_h, kwh = self.step_h, battery["energy_kwh"]
        most_in, most_out = (
            min(battery["c_rate"] * kwh, battery.get(f"max_{way}_kw", math.inf))
            for way in ("charge", "discharge")
        )
        gained, drawn = battery.get("charge_efficiency", 1), 1 / battery.get("discharge_efficiency", 1)
        kept = (1 - battery.get("self_discharge_per_h", 0)) ** step_h
        lowest, highest = battery.get("min_soc", 0) * kwh, battery.get("max_soc", 1) * kwh
        stored = first = self.variable(lowest, highest)
        taken = {}
        for step in self.steps:
            charge = self.variable(0, most_in)
            discharge = self.variable(0, most_out, battery.get("wear_cost_per_kwh", 0))
            before, stored = stored, self.variable(lowest, highest)
            self.equal({stored: -1, before: kept, charge: gained * step_h, discharge: -drawn * step_h}, 0)
            self.supply[step] |= {charge: -1, discharge: 1}
            self.exclusive.append((charge, discharge))
            taken[discharge] = drawn * step_h
            if battery.get("provides_reserve"):
                spare = self.variable()
                self.reserve[step][spare] = 1
                self.at_most({spare: 1, discharge: 1, charge: -1}, most_out)
                self.at_least({stored: 1, spare: -drawn * step_h}, lowest)
        if "initial_soc" in battery:
            self.equal({first: 1}, battery["initial_soc"] * kwh)
        else:
            self.equal({first: 1, stored: -1}, 0)
        self.at_least({stored: 1}, battery.get("final_soc", battery.get("initial_soc", 0)) * kwh - spared_kwh)
        self.at_most(taken, battery.get("max_cycles_per_day", math.inf) * (highest - lowest) * self.days)

    def add_grid(self, grid, load):
        prices = grid["price_per_kwh"] if grid else [0] * len(self.steps)
        self.fixed_cost -= np.dot(prices, load["kw"]) * self.step_h
        if "unserved_cost_per_kwh" in load:
            for step in self.steps:
                cost = load["unserved_cost_per_kwh"] + prices[step]
                self.supply[step][self.variable(0, load["kw"][step], cost)] = 1
        if not grid:
            return
        beyond_reach_kw = 10_000  # keeps the program bounded while it may still buy and sell at once
        most_in, most_out = (grid.get(f"max_{way}_kw", beyond_reach_kw) for way in ("import", "export"))
        per_kw = grid.get("demand_charge_per_kw_month", 0) * self.days / (365 / 12)
        export_prices = grid.get("export_price_per_kwh", [0] * len(prices) if per_kw else prices)
        peak = self.variable(cost_per_h=per_kw / self.step_h)
        for step in self.steps:
            bought = self.variable(0, most_in, prices[step])
            sold = self.variable(0, most_out, -export_prices[step])
            self.supply[step] |= {bought: 1, sold: -1}
            self.exclusive.append((bought, sold))
            self.at_most({bought: 1, peak: -1}, 0)
            if grid.get("provides_reserve"):
                spare = self.variable()
                self.reserve[step][spare] = 1
                self.at_most({spare: 1, bought: 1, sold: -1}, most_in)

    def least_cost(self, known):
        """Return the least cost, or `known` if that is less."""
        matrix = np.zeros((len(self.rows), len(self.costs)))
        for row, (terms, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        most, pending = [most for _, most in self.rows], [self.bounds]
        while pending:
            bounds = pending.pop()
            answer = linprog(self.costs, matrix, most, bounds=bounds)
            assert answer.status in (0, 2), answer.message
            if answer.status == 2 or answer.fun + self.fixed_cost >= known - 1e-9:
                continue
            both = next((pair for pair in self.exclusive if answer.x[list(pair)].min() > 1e-7), ())
            pending += [[*bounds[:off], (0, 0), *bounds[off + 1 :]] for off in both]
            if not both:
                known = answer.fun + self.fixed_cost
        return known
