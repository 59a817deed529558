"""Where a study came from, and the inputs that it holds on to."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from pandapower import pandapowerNet

from netbess.errors import InputError
from netbess.feeder.network import Network, read_network
from netbess.study.schema import Network as NetworkTable
from netbess.study.sources import InMemory


@dataclass(frozen=True, eq=False)
class Origin:
    """What a study's paths are relative to, and what messages call it."""

    base: Path
    label: str = ""  # starts each error
    stem: str = "study"  # the name of a study that gives none
    bundled: bool = False
    notes: tuple[str, ...] = ()
    objects: dict[str, Any] = field(default_factory=dict)  # those given in Python, by hash
    networks: dict[Any, tuple[Network, dict[str, str]]] = field(default_factory=dict)

    def path(self, written: str) -> Path:
        """Return a file of the study. A study that was written on Windows may separate by backslashes."""
        path = self.base / written
        return (
            path if "\\" not in written or path.exists() else self.base / PureWindowsPath(written).as_posix()
        )

    def held(self, stand_in: InMemory, kind: type) -> Any:
        """Return the object that was given in Python."""
        if stand_in.sha256 not in self.objects:
            raise InputError(f"{stand_in.in_memory} was given in Python, and must be given again")
        if not isinstance(self.objects[stand_in.sha256], kind):
            raise InputError(f"must be a {kind.__name__}, not {stand_in.in_memory}")
        return self.objects[stand_in.sha256]

    def network(self, table: NetworkTable) -> tuple[Network, dict[str, str]]:
        """Return the network and its files' hashes. Reading is slow, so a study's variants share it."""
        source, wanted = table.source, (table.source, table.slack_vm_pu)
        if wanted not in self.networks:
            given = (
                self.held(source, pandapowerNet)
                if isinstance(source, InMemory)
                else source.replace("\\", "/")
            )
            network = read_network(given, self.base, table.slack_vm_pu)
            alone = len(network.files) == 1
            hashes = {
                f"{source}" if alone else f"{source}/{path.name}": sha256(path) for path in network.files
            }
            self.networks.clear()
            self.networks[wanted] = network, hashes
        return self.networks[wanted]


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
