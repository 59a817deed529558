"""Where a study came from, and the inputs that it holds on to."""

import hashlib
import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from netbess.bundled import NETWORKS
from netbess.cache import Cache
from netbess.errors import InputError
from netbess.feeder.given import checked_given
from netbess.feeder.network import Network, read_network
from netbess.schema.settings import Network as NetworkTable
from netbess.schema.sources import InMemory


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
    cache: Cache = field(default_factory=Cache)  # its parsed series files, which its variants share

    def path(self, written: str) -> Path:
        """Return a file of the study. A study that was written on Windows may separate by backslashes."""
        if not os.path.lexists(self.base / written):
            written = os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 - Path's can raise
        return self._folder(written) / written

    def _folder(self, written: str) -> Path:
        """A bundled study has no folder for the user's files, so those are in the working folder."""
        own = any(os.path.lexists(folder / written) for folder in (self.base, NETWORKS))
        return Path.cwd() if self.bundled and not own else self.base

    def held(self, stand_in: InMemory, kind: type) -> Any:
        """Return the object that was given in Python."""
        if stand_in.sha256 not in self.objects:
            raise InputError(f"{stand_in.in_memory} was given in Python, and must be given again")
        if not isinstance(self.objects[stand_in.sha256], kind):
            raise InputError(f"must be a {kind.__name__}, not {stand_in.in_memory}")
        return self.objects[stand_in.sha256]

    def network(self, table: NetworkTable) -> tuple[Network, dict[str, str]]:
        """Return the network and its files' hashes. Reading is slow, so a study's variants share it."""
        given = checked_given(table.kv, table.base_mva, table.columns)
        source, wanted = (
            table.source,
            (table.source, table.slack_vm_pu, given, table.controls, table.saved_limits),
        )
        read = partial(
            read_network, given=given, controls=table.controls, hold_saved_limits=table.saved_limits
        )
        if wanted not in self.networks:
            if isinstance(source, InMemory):
                from pandapower import pandapowerNet

                network = read(self.held(source, pandapowerNet), slack_vm_pu=table.slack_vm_pu)
            else:
                network = read(source, self._folder(source), table.slack_vm_pu)
            hashes = {_file_name(str(source), path, network): sha256(path) for path in network.files}
            self.networks.clear()
            self.networks[wanted] = network, hashes
        return self.networks[wanted]


def _file_name(source: str, path: Path, network: Network) -> str:
    """Return a network's file as the study would name it. The source may be its folder, or a sibling."""
    written = PurePosixPath(source.replace("\\", "/"))
    if network.scripted:
        folder = written.parent if written.suffix.lower() == ".dss" else written
        return str(folder / Path(os.path.relpath(path, network.scripted.master.path.parent)).as_posix())
    is_folder = not written.suffix or written.name == path.parent.name
    return str((written if is_folder else written.parent) / path.name)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
