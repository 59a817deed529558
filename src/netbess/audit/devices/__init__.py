"""The twin of each device of the formulation: its injections, limits, costs and columns."""

from netbess.audit.case import Twin
from netbess.audit.devices.additions import Additions
from netbess.audit.devices.generator import Generators
from netbess.audit.devices.outage import Outages
from netbess.audit.devices.renewable import Renewables
from netbess.audit.devices.service import Services
from netbess.audit.devices.store import Stores

TWINS: tuple[Twin, ...] = (Generators(), Renewables(), Stores(), Services(), Outages(), Additions())
