"""A step that has no load flow."""

from audit.handmade import two_buses
from builders import on_feeder

import netbess


def test_the_step_in_which_the_load_flow_diverges_is_named():
    """Behind 10 Ω at 10 kV, no more than 2,500 kW can be drawn."""
    row = netbess.schedule(on_feeder(two_buses(3000), [0.1] * 3, [0.2, 0.3, 1.0]))
    assert row.status == "failed" and "diverges at 02:00" in row.note
