"""Where the bundled feeders and studies are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# A wheel carries the folder inside the package; a checkout keeps it at the top.
NETWORKS = _PACKAGE / "networks" if (_PACKAGE / "networks").is_dir() else _PACKAGE.parents[1] / "networks"
