"""How closely a load flow is solved."""

TOLERANCE_PU = 1e-9
CHATTER_PU = 2e-5  # some of OpenDSS's load models jump at the edge of their band, and may never rest there
SANE_PU = (0.3, 3.0)  # beyond these an iteration has lost the operating solution
NEARLY_ZERO_PU = 1e-30  # stands for a neutral's voltage of exactly 0, so that no power over it is 0 too
