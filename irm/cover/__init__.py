"""(3b) Who bears a loss: insurers, the unit, or the pool.

`waterfall` holds the rule. `books` applies it to the engine's yearly totals, and `loss_list` to
losses listed one by one, as ruin paths and settlement have them.
"""
