"""Bus columns under their many names, and tables with far more columns than a feeder needs."""

import pytest
from pytest import approx

from netbess.errors import InputError
from netbess.feeder.given import Given
from netbess.feeder.network import read_network
from netbess.feeder.saved_flow import describe_flow

LINES = "FROM,TO,R,X,B,STATUS,TAP\n1,2,1.0,0,0,1,1\n2,3,1.0,0,0,1,1\n"
# V² - 10 kV·V + 1 Ω·990 kW = 0 gives 9.9 kV, and so 100 A·100 V of loss.
LOSS_KW = 10.0


def flowed(folder, buses):
    (folder / "Lines_2.csv").write_text(LINES)
    (folder / "Nodes_2.csv").write_text(buses, "utf-8")
    return describe_flow(read_network(folder, given=Given(kv=10.0)))


@pytest.mark.parametrize("title", ["NODES", "Buses", "Node IDs", "No. of bus", "id_bus", "Bus N°", "Barra"])
def test_a_bus_column_is_known_in_the_plural_and_with_its_number_first(tmp_path, title):
    found = flowed(tmp_path, f"{title},Tb,PD,QD,Pct,Ict,Zct\n2,0,990,0,1,0,0\n1,1,0,0,1,0,0\n3,0,0,0,1,0,0\n")
    assert found["loss_kw"] == approx(LOSS_KW)


def test_a_share_of_constant_impedance_is_not_passed_over(tmp_path):
    with pytest.raises(InputError, match='column "Zct" seems to bear on the load flow'):
        flowed(tmp_path, "NODES,PD,QD,Pct,Ict,Zct\n1,0,0,1,0,0\n2,990,0,0,0,1\n3,0,0,1,0,0\n")


def wide(count):
    titles = ",".join(f"meter {number}" for number in range(count))
    return f"bus,{titles},load_kw\n1,{'7,' * count}0\n2,{'7,' * count}990\n3,{'7,' * count}0\n"


def test_a_load_is_found_after_ten_thousand_other_columns(tmp_path):
    assert flowed(tmp_path, wide(10_000))["loss_kw"] == approx(LOSS_KW)


def test_a_table_beyond_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Nodes_2\.csv: it has 20,002 columns in 4 rows"):
        flowed(tmp_path, wide(20_000))
