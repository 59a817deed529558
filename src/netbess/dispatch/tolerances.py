"""The solver's tolerances and caps, each with the reason for its value.

Powers are in kW or kvar, and an excess over a network's limit is in basis points. The audit has its own
tolerances, which are looser, so that what passes here passes there.
"""

# The load flow's coupling
NOISE = 2e-3  # by which a converged schedule may still miss a limit; the audit allows 25 times as much
IDLE_DUAL = 1e-7  # below this a row's dual is the interior-point method's dust
STALE_PU, STALE_SHARE = 0.01, 0.05  # changes in voltage and in duals that outdate a Hessian
CORNER_SHARE = 0.5  # of the change in a gradient that was foreseen: so much more shows a corner
GLANCING = 1e-3  # the cosine of a move that runs along a corner, and so tells nothing of it
FADING = 0.5  # of a corner's curvature is kept after a move that doesn't cross it

# Rounds of proposing and refining a commitment
MOST_ROUNDS = 40  # two or three are usual
MOST_CURTAILED = 4  # rounds, once a limit is known to break and its tree is too large
DOUBTED_SHARE = 2e-4  # of the objective: three times what the load's tangent was seen to misjudge a rival by
MOST_RUNNERS_UP = 3  # that are tried within that
PENALTY_GAP = 1e-7  # the price of broken limits dwarfs real money, so it gets a finer gap

# The tree of commitments
MOST_NODES = 150  # beyond this, HiGHS's cuts repay its slower start
MOST_PAIR_NODES = 60  # the same with no commitment, where its first cuts most often settle the matter
MOST_DIRECTED_NODES = 2500  # HiGHS's cuts do little for the choice between import and export
FEW_DIRECTIONS = 24  # with more such choices, a tree is too large for that
FEW_NODES = 25  # they take about as long as one refinement
REOPENED_SHARE = 1e-3  # of the objective: several times what a replaced tangent moves a leaf's bound by
MOST_BREAKING_NODES = 200  # once a limit must break, no ranking rests on the last digits of by how much
INTEGRAL = 1e-6  # HiGHS's own tolerance on binaries
BOTH_KW_IN_TREE = 1e-5  # charging and discharging at once, above the simplex method's tolerance
SMALL_BINARIES = 1000  # up to here, HiGHS's costlier heuristics find nothing that its tree wouldn't
LONG_COLUMNS = 5000  # a linear program of fewer ends too soon for anyone to wait on Ctrl-C

# Cuts
MOST_IDLE = 2  # candidates that a pooled tangent may sit out; more only slow the relaxation
VOLTAGE_MARGIN = 5.0  # the least error allowed for in a voltage's tangent, when a unit switches
SAFETY = 1.5  # on an estimated error
LOSS_MARGIN_SHARE = 0.01  # of the site's size: how far a loss taken as constant errs
RELIEF, MOST_RELIEF = 10.0, 1e3  # kW of reach for each unit shed or broken; any figure gives a valid cut
ROOM_SECANTS = 3  # back from a battery's rating to a limit, which is nearly straight that far out
ROOM_MARGIN = 0.02  # about what linear voltages err by, so that a battery held to its room meets the limit
NEAR_ROOM = 0.85  # from this share of it on, the limit is watched, or else the estimate was too low
KVAR_ROOM_SHARE = 0.125  # of its room in kW: the best kvar is most often less, or else costs one more move
REACH_STEPS = 4  # of Newton's, from there to the limit; two are usual
REACHED_SHARE = 1e-3  # of the rating: this near a limit, a tangent errs by less than the noise
SHARES_OF_THE_WAY = 0.1, 0.4  # to it, for the loss's tangents; they spare a third of the rounds
KVAR_ASIDE = 0.15  # of its room in kW, each way: the best kvar is most often within that
REACH_MARGIN_KW = 1e-2  # keeps a cut on a battery's reach clear of the simplex method's tolerance

# Refinement
MOST_STEPS = 40  # three to five are usual
ROUGH_STEPS = 4  # enough to put the first tangents near the optimum
PATIENCE = 8  # full steps, before they are shortened to break a cycle
MOST_HALVINGS = 12  # of a step whose load flow diverges; less than 1/4096 of it is no progress
NO_LOSS_KW = 1e-9  # a step with less, as when all its load is shed, has no one price of loss to settle on
SETTLED_PU = 2e-4  # once voltages move less, Newton's next move would be about a hundredth of that
SLIP = 1e-3  # by which the flow may differ from what its tangents promised: half the noise
BOTH_KW = 1e-4  # charging and discharging at once, above the interior-point method's tolerance
CLEARLY_BOTH_SHARE = 0.05  # of the rating: so much of both after the first step won't go away

# Quadratic programs
TINY = 1e-9  # bounds this close are one value
MOST_HELD_MISS = 0.02  # kW or kWh: a MILP's tolerance on binaries, magnified by a rating
MILD_PRICE = 1e3  # on a broken limit: far above any real price, and still easy on an interior-point method
UNBROKEN = 1e-6  # PIQP's absolute tolerance
MOST_ROW_MISS = 1e-4  # a store adds up each step's miss, and a week of them must stay within the audit's

# Sparse factors of the Hessians
FEW_CONTROLS = 16  # up to here, dense Hessians are as quick
MOST_PARENTS = 6  # of one control; one or two are usual
LEAST_EXPLAINED = 0.01  # share of a control's curvature that is worth one more parent
FACTOR_RIDGE = 1e-4  # of the mean curvature: a direction that curves less is taken to curve that much
FACTOR_MISS = 0.5  # relative, in any direction: each step of a refinement then at least halves its error

# Taps and capacitors that act
MOST_SETTLINGS = 6  # schedules for one candidate; on the public feeders they stay after two to five
MOST_BACK_OFFS = 12  # each halves the power in the steps that move a control, so few survive more than four
HAIRLINE = 0.8  # a miss that no battery is held back for; the audit allows about 0.9 on a voltage
LEAST_SHARE_KEPT = 0.05  # of a battery's power; where even that moves a control, it rests

# What a caller's `extend` adds
ADDED_SHARE = 0.004  # of the site's size: a constraint gives way after every limit but the final charge
ADDED_MISS = 5 * NOISE  # by which one may be missed, once it is scaled to about kW
WIDEST_FACTORS = 1e3  # in that scaling, a factor so much smaller than its row's largest counts as rounding

# The linear model that a caller is handed
MOST_WATCHED = 8  # elements near one limit in one step; more seldom bind together
CHORDS = 8  # each twice the last. The first spans 1/128 of a unit's range, far more than the optimum errs by
FLAT_SHARE = 1e-9  # of the highest curvature: less is rounding

# The search step by step
MOST_PATTERNS = 32  # of one step's binaries; each is a linear program in every step
MOST_CELLS = 4_000_000  # in all their tableaux, which then take some 150 MB; a day has a tenth as many
STEPPING_SHARE = 1 / 3  # of the time that is left, under a time limit
FAR = 1e8  # where a variable with no bound rests until a row holds it
ROUNDED_SHARE = 1e-3  # of that: a longer move leaves rounding errors near ROW_MISS
LEAST_PIVOT = 1e-8  # a smaller one would leave more rounding in a tableau than ignoring it does
ROW_MISS, DUAL_MISS = 1e-7, 1e-8  # HiGHS allows 1e-7 on both
SURE_MISS = 1e-5  # no rounding error is so large
PIVOTS_FOR_EACH_ROW = 5  # and column; about one is usual, so more is a cycle
SAME_KWH = 1e-8  # levels of charge this close differ only by rounding
SAME_COST = 1e-9  # likewise costs, where 1 is the dearest kW in a step
SAME_SLOPE = 1e-12  # and costs of a kWh
SLACK_KWH = 1e-7  # on each bound on the charge, so that a single allowed level is still a piece
MOST_PIECES = 100_000  # times the moves open to them, in one step; a few thousand are usual
MOST_STATES = 64  # of the units; beyond this, the longest minimum times are left for HiGHS to keep
MOST_LAPS = 24  # of a cycle: two are usual, but a store that is large for its feeder drifts for many
FEW_LAPS = 4  # where no proof rests on the answer
LEAST_KEPT = 1e-2  # share of the charge that doesn't leak in a window; the rest would swamp the rounding
PATH_MISS = 1e-5  # between a path's cost and HiGHS's, at least: both allow 1e-7 on each row
