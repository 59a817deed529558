"""The time that one candidate may take."""

import numpy as np

from netbess.core.site import Site
from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.model import Feeder
from netbess.feeder.sensitivity import Sensitivity


def time_limit_s(site: Site) -> float | None:
    """Return the study's limit. The load flow is compiled first, as that is no candidate's time."""
    if site.settings.solver.time_limit_s is not None and site.networked:
        site.feeder.once(_compile)
    return site.settings.solver.time_limit_s


def _compile(feeder: Feeder) -> object:
    flow = solve_flow(feeder, demand_of(feeder).served(np.zeros(1)))
    return flow.branch_amps, flow.converged.all() and Sensitivity(flow).loss_gradient()
