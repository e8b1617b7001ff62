"""How a phone lattice lies in two byte arrays. This is part of the index format: it never changes.

Nodes are in time order, and each lasts one step, except that a silence is one long node. Arcs are
grouped by the node that they leave. A phone arc covers one whole occurrence of the phone, so it
never directly follows an arc of the same phone; blank arcs may follow each other. Costs are
relative to the best path, whose arcs all cost 0. Every node that is left has a path to the end.
"""

# Columns of `nodes`.
STEPS = 0  # how long the node lasts
DEGREE = 1  # how many arcs leave it
EDGES = 2  # that a phone here starts a word (high four bits) and ends one (low four), as levels

# Columns of `arcs`.
PHONE = 0  # from 1, or BLANK
SPAN = 1  # how many nodes later it arrives
COST = 2

BLANK = 0
COSTS_PER_NAT = 8
MAX_SPAN = 31
MAX_STEPS = 255

# An edge level is a logit: (level - EDGE_ZERO) * NATS_PER_EDGE_LEVEL.
EDGE_LEVELS = 16
EDGE_ZERO = 7.5
NATS_PER_EDGE_LEVEL = 0.75

# No n-gram or match reaches across a silence of more steps than this.
LONGEST_PAUSE = 40
