"""Choose a bus and a size for a pandapower network and pandas Series. All the data are illustrative."""

import numpy as np
import pandapower as pp
import pandas as pd

import netbess

# Four loads of 500 kW along an 11 kV line, 2 km apart.
net = pp.create_empty_network(name="Long Row")
buses = pp.create_buses(net, 5, vn_kv=11)
pp.create_ext_grid(net, buses[0])
pp.create_lines_from_parameters(
    net, buses[:-1], buses[1:], length_km=2, r_ohm_per_km=0.3, x_ohm_per_km=0.3, c_nf_per_km=0, max_i_ka=0.3
)
pp.create_loads(net, buses[1:], p_mw=0.5, q_mvar=0.15)

times = pd.date_range("2025-05-14", periods=24, freq="h", tz="Europe/Berlin")
evening = pd.Series(np.exp(-((np.arange(24) - 19) ** 2) / 8), times)
noon = pd.Series(np.exp(-((np.arange(24) - 13) ** 2) / 12), times)

study = netbess.Study(
    name="Long Row",
    currency="EUR",
    network={"source": net, "min_vm_pu": 0.94, "max_vm_pu": 1.05},
    grid={"price_per_kwh": 0.10 + 0.15 * evening - 0.06 * noon},
    load_class=[{"name": "homes", "buses": "all", "profile": 0.5 + 0.5 * evening}],
    pv=[{"name": "Field", "bus": 4, "rated_kw": 1500, "output": 0.8 * noon}],
    battery={
        "buses": "all",
        "energy_kwh": [1000, 2000, 4000],
        "c_rate": 0.5,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "capital_cost_per_kwh": 400,
        "life_years": 15,
        "discount_rate": 0.06,
    },
)

result = netbess.sweep(study)
for aim, row in {"Most benefit": result.best_by_benefit, "Least loss": result.best_by_loss}.items():
    print(
        f"{aim}: {row.energy_kwh:,.0f} kWh at bus {row.bus}, with a net benefit of "
        f"{row.net_benefit_per_day:.2f} EUR and a loss of {row.loss_kwh_per_day:.1f} kWh a day"
    )
print("Report:", result.save("results/long-row"))
