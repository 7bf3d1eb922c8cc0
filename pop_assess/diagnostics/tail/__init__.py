"""The whole posterior of a parameter that scales the stock, from its peak out to its ceiling.

Relative indices cannot rule out a stock so large that the catch leaves no trace on it, so the
likelihood levels off and a wide prior decides what lies beyond. Chains tuned at the peak seldom go
there. `laplace` weighs the plateau without draws, and gives a `marginal`. To sample it, `ridge` maps
the way, `umbrella` follows it, and `weighted` summarises the draws.
"""
