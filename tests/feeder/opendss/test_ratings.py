"""A rating holds however it reaches its element, and OpenDSS's defaults are no limit."""

import numpy as np
import pytest
from pytest import approx

from netbess.feeder.demand import demand_of
from netbess.feeder.flow import solve_flow
from netbess.feeder.network import read_network
from scripts import OpenDss, circuit, written

WIRE = "rac=0.1 runits=km gmrac=1 gmrunits=cm diam=2.5 radunits=cm"
DATA = f"""New WireData.w {WIRE} normamps=400
New WireData.copy like=w
New WireData.bare {WIRE}
New CNData.cable k=13 diastrand=.16 rstrand=9 epsr=2.3 inslayer=.5 diains=3.5 diacable=4 {WIRE} normamps=400
New LineSpacing.flat nconds=3 nphases=3 x=[-1 0 1] h=[10 10 10] units=m
New LineGeometry.rated nconds=3 nphases=3 spacing=flat wires=[w w w]
New LineGeometry.bare nconds=3 nphases=3 spacing=flat wires=[bare bare bare]
New LineCode.usual normamps=400
New LineCode.usual r1=0.2
New LineCode.copy like=usual
New LineCode.positional basefreq=60 400
New LineCode.batched
New LineCode.spared
New LineCode.dotted
BatchEdit LineCode.^b normamps=400
LineCode.dotted.normamps=400
New XfmrCode.usual kvs=[12.47 0.48] kvas=[1000 1000]
New XfmrCode.copy like=usual
New XfmrCode.batched like=usual
New XfmrCode.bare kvs=[12.47 0.48] flrise=1
BatchEdit XfmrCode.batched normhkva=1100"""
EDITS = """BatchEdit Line.^match normamps=400
Line.dotted.normamps=400
BatchEdit Transformer.^match normhkva=800
Transformer.dotted.kva=1000"""
KVA = 1 / 12.47 / np.sqrt(3)  # in amperes
RATED_AMPS = {
    "line.own normamps=400": 400,
    "line.like like=own": 400,
    "line.plain": np.inf,
    "line.like_plain like=plain": np.inf,
    "line.matched": 400,
    "line.unmatched": np.inf,
    "line.dotted": 400,
    "line.positional linetype=oh 400": 400,
    **{
        f"line.code_{code} linecode={code}": 400
        for code in ("usual", "copy", "positional", "batched", "dotted")
    },
    "line.code_spared linecode=spared": np.inf,
    "line.recoded normamps=50 linecode=spared": np.inf,
    "line.wires spacing=flat wires=[w w w]": 400,
    "line.copied_wires spacing=flat wires=[copy copy copy]": 400,
    "line.bare_wires spacing=flat wires=[bare bare bare]": np.inf,
    "line.cables spacing=flat cncables=[cable cable cable]": 400,
    "line.geometry geometry=rated": 400,
    "line.bare_geometry geometry=bare": np.inf,
    "reactor.own x=1 normamps=400": 400,
    "reactor.like like=own": 400,
    "reactor.plain x=1": np.inf,
    "transformer.own kvs=[12.47 0.48] kvas=[1000 1000]": 1000 * KVA,
    "transformer.like like=own": 1000 * KVA,
    "transformer.plain kvs=[12.47 0.48]": np.inf,
    "transformer.like_plain like=plain": np.inf,
    "transformer.dotted like=plain": 1000 * KVA,
    "transformer.positional kvs=[12.47 0.48] [1000 1000]": 1000 * KVA,
    "transformer.matched like=own": 800 * KVA,
    "transformer.normal like=own normhkva=1100": 1100 * KVA,
    "transformer.like_normal like=normal": 1100 * KVA,
    "transformer.code xfmrcode=usual": 1000 * KVA,
    "transformer.code_copy xfmrcode=copy": 1000 * KVA,
    "transformer.code_batched xfmrcode=batched": 1100 * KVA,
    "transformer.code_bare xfmrcode=bare": np.inf,
    "autotrans.bare conns=[s w] kvs=[12.47 7.2]": np.inf,
}
MORE = """New Transformer.three windings=3 buses=[b m n] kvs=[12.47 4.16 0.48] kvas=[1000 700 300]
New Load.n bus1=n kv=0.48 kw=200
New AutoTrans.auto buses=[b x] conns=[s w] kvs=[12.47 4.16] kvas=[600 600] xhx=3
New Load.x bus1=x kv=4.16 kw=500"""


@pytest.fixture(scope="module")
def rated(tmp_path_factory):
    ends = {True: "buses=[b e{}]", False: "bus1=b bus2=e{}"}
    elements = [f"New {text} {ends['trans' in text].format(n)}" for n, text in enumerate(RATED_AMPS)]
    text = circuit(DATA, *elements, EDITS, MORE)
    return read_network(written(tmp_path_factory.mktemp("rated"), text)), OpenDss(text)


@pytest.mark.parametrize(("element", "amps"), RATED_AMPS.items())
def test_an_element_has_the_rating_that_reaches_it(rated, element, amps):
    branches = rated[0].feeder.branches
    name = element.split()[0].replace(".", " ").replace("autotrans", "transformer")
    assert branches.rating[branches.names.index(f"{name} (phase 1)"), 0] * 3 * KVA == approx(amps)


def test_three_windings_and_an_autotransformer_are_loaded_as_in_opendss(rated):
    feeder, theirs = rated[0].feeder, rated[1]
    flow, names = solve_flow(feeder, demand_of(feeder)), np.array(feeder.branches.names)
    third = theirs.amps("transformer.three")[8] / (300 / 0.48 / np.sqrt(3))
    assert flow.loading_percent[0, names == "transformer three (phase 1)"].max() == approx(
        100 * third, rel=1e-5
    )
    series = theirs.amps("autotrans.auto")[0] / theirs.circuit.ActiveCktElement.NormalAmps
    assert flow.loading_percent[0, names == "transformer auto (phase 1)"] == approx(100 * series, rel=1e-4)
