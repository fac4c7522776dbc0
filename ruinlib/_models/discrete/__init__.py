"""Ruin of the walk U ↦ growth U + premium − Z, whose growth and premium follow a Markov chain.

A solution is a piecewise polynomial plus an explicit list of its largest jumps. `walk` describes
the problem, `jumps` moves the list and `step` the polynomial one period on, and `horizon` and
`forever` drive the two. `last_step` reads the result at the reader's capitals.
"""
