"""What a series comes to: what was measured, the true barrier, its look, and what would narrow it.

`choosing` takes the barrier from an explanation that fits or else from the estimate; `sense` tests
it against physics; `describing` and `narrowing` say the rest; `composing` puts them in order.
"""
