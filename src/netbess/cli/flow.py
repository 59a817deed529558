"""The command that flows a network as saved."""

from typing import Annotated, Any, cast

from typer import Argument, Option

from netbess.cli import options
from netbess.cli.layout import show
from netbess.errors import InputError
from netbess.startup import pandapower_alone


def flow(
    network: Annotated[
        str, Argument(metavar="NETWORK", help="A file, a folder of tables, or a built-in name.")
    ],
    kv: options.Kv = None,
    base_mva: options.BaseMva = None,
    columns: options.Columns = None,
    controls: Annotated[
        str,
        Option("--controls", metavar="act|frozen", help="Whether tap changers and switched capacitors act."),
    ] = "act",
    as_json: options.Json = False,
) -> None:
    """Run one load flow of a network as saved."""
    from netbess.feeder.given import checked_given
    from netbess.feeder.network import read_network
    from netbess.feeder.saved_flow import describe_flow

    if controls not in ("act", "frozen"):
        raise InputError(f'--controls is "{controls}", and must be act or frozen')
    given = checked_given(kv, base_mva, columns)
    with pandapower_alone():
        read = read_network(network, given=given, controls=cast(Any, controls), hold_saved_limits=False)
    show(describe_flow(read), as_json)
