"""How large a difference in cost has to be before it counts."""

NEGLIGIBLE = 5e-6  # of the cost: a few times the error of an evaluation
NOTICEABLE = 1e-4  # of the cost: twice what hedging leaves by default
LOOSE_GAP = 0.005  # a tight relaxation and a right plan come well within this
