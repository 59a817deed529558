"""What OpenDSS is asked when it judges some steps, and what it answers."""

from dataclasses import dataclass

from scipy import sparse

from netbess.arrays import Complexes, Floats, Ints
from netbess.feeder.opendss.circuit import Master
from netbess.feeder.opendss.profiles import Run


@dataclass(frozen=True, eq=False)
class Request:
    master: Master
    changes: list[str]  # commands that make the script's circuit into the study's
    acting: bool
    run: Run  # through all the steps of a year of the study
    places: Ints  # by step: its place in that run
    periods: tuple[range, ...]  # of steps
    years: Ints  # by step: OpenDSS's number for its year
    scale: Floats  # by step, on every load: [load] scale, and the share that isn't shed
    growth: Floats  # by step, at the study's rate
    class_of: dict[str, int]  # by name of a load that is in a [[load_class]]
    class_profiles: Floats  # (step, class)
    shares: dict[str, tuple[float, list[float]]]  # where the class gives them: a load's kV, and six shares
    outlets: list[tuple[str, float]]  # a bus with two nodes, and the kV between them
    outlet_kva: Complexes  # (step, outlet): what the study's units inject
    node_names: list[str]
    meters: sparse.csr_array  # (phase, node): pu from volts
    called_kva: Complexes | None  # what the outlets change to once the controls have settled
    moved: list[str]  # the transformers and capacitors that are then held


@dataclass(frozen=True, eq=False)
class Answer:
    """By step. One that OpenDSS cannot solve holds NaN."""

    loss_kw: Floats
    grid_kva: Complexes
    load_kva: Complexes
    min_vm_pu: Floats
    max_vm_pu: Floats
