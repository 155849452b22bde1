"""Estimate a series' true barrier from the straightest part of each curve.

No model has to fit the whole series: what it leaves out widens the error. `plateau` reads two
numbers from a curve; `lowering` adds back the image force and tunnelling; `causes` lists all else
that moves those numbers; `averaging` weighs every combination of them; `barrier` joins these.
"""
