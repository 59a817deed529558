"""A SimBench grid by its code.

SimBench keeps all its grids in one set of tables of 140 MB, and reads all of them for any one grid. So it
is handed a copy without the other low-voltage grids and without profiles, of which only the columns in use
are read. For a low-voltage grid that takes a third of the time.
"""

from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from netbess.errors import InputError, suggestion
from netbess.feeder.profiles import profile_names
from netbess.feeder.saved import Saved


def read_simbench(code: str) -> Saved:
    try:
        import simbench
    except ImportError as error:
        raise InputError(
            f'{code}: SimBench networks need an extra: pip install ".[simbench]" in the netbess folder'
        ) from error
    codes = simbench.collect_all_simbench_codes()
    if code not in codes:
        raise InputError(f"{code}: SimBench has no such network; {suggestion(code, codes)}")
    if "complete_data" in code:
        return Saved(simbench.get_simbench_net(code), code)
    *_, scenario, _ = simbench.get_simbench_code_and_parameters(code)[1]
    source = Path(simbench.complete_data_path(scenario))
    upper, lower = simbench.get_relevant_subnets(code, str(source))
    grids = {*simbench.ensure_iterability(upper), *lower}
    with TemporaryDirectory(prefix="netbess-") as folder:
        for table in source.glob("*.csv"):
            if not table.stem.endswith("Profile"):
                Path(folder, table.name).write_bytes(_without_other_lv_grids(table, grids))
        net = simbench.get_simbench_net(code, folder)
    tables = zip(simbench.pp_profile_names(), simbench.csv_tablenames("profiles"), strict=True)
    wanted = profile_names(net)
    net["profiles"] = {kind: _columns(source / f"{table}.csv", wanted) for kind, table in tables}
    return Saved(net, code)


def _without_other_lv_grids(table: Path, grids: Collection[str]) -> bytes:
    """Leave out the rows that lie inside such a grid. One on its border has a subnet like LV1.101_MV1.101."""
    heading, *rows = table.read_bytes().splitlines()
    if heading.endswith(b";subnet;voltLvl"):
        subnets = [row.rsplit(b";", 2)[1] for row in rows]
        others = {name for name in set(subnets) if name.startswith(b"LV") and b"_" not in name}
        others -= {name.encode() for name in grids}
        rows = [row for row, subnet in zip(rows, subnets, strict=True) if subnet not in others]
    return b"\n".join([heading, *rows])


def _columns(table: Path, wanted: set[str]) -> pd.DataFrame:
    """Return the wanted profiles that a table has. Scenario 0 has no table for storage."""
    if not table.exists():
        return pd.DataFrame()
    with table.open(encoding="utf-8") as file:
        used = wanted.intersection(file.readline().rstrip().split(";"))
    return pd.read_csv(table, sep=";", usecols=["time", *used]) if used else pd.DataFrame()
