"""Choose the reader for a network's source."""

from dataclasses import replace
from pathlib import Path

import pandapower as pp

from netbess.bundled import NETWORKS
from netbess.feeder.readers.pandapower_files import read_json
from netbess.feeder.saved import Saved


def read_saved(source: str | Path | pp.pandapowerNet, base: Path) -> Saved:
    """Return the network as saved."""
    if isinstance(source, pp.pandapowerNet):
        return Saved(source, str(source.get("name") or "the network"))
    if source == "ieee33":
        return replace(read_json(NETWORKS / "ieee33" / "network.json"), name="ieee33")
    return read_json(base / source)
