"""Choose a bus and a size on the IEEE 33-bus feeder, by a rule of your own."""

import netbess

study = netbess.load_study("ieee33", {"battery.life_years": 15})

# Without buses and energy_kwh, it tries all of the study's own.
result = netbess.sweep(study, buses=[3, 18, 30], energy_kwh=[600, 1200, 3000])
print(result)

# The least loss among the batteries that keep to the limits and pay for themselves.
table = result.candidates
paying = table[table.status.isin(["optimal", "feasible"]) & (table.net_benefit_per_day > 0)]
best = paying.loc[paying.loss_kwh_per_day.idxmin()]
print(f"\nThe least loss that pays: {best.energy_kwh:,.0f} kWh at bus {best.bus}")

one = netbess.schedule(study, bus=best.bus, energy_kwh=best.energy_kwh)
print(one.table[["time", "price_per_kwh", "battery_kw", "battery_soc"]].round(2).to_string(index=False))
