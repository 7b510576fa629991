"""Whom to pay, and how much.

A user's `terms` and a population make a `question`, which says what any offers would do. `problem`
adds what the planners need. `solving` runs a row of the table of `methods`, each of which has a
folder in `planners`, and `assembling` makes a `plan` of the allocation that it finds. `given` makes
the same question and allocation of a plan, its file or a user's own offers, for all of
`evaluation` and for the agencies.

"The theory" is the result of Sakhaei, Maleki and Ramazi that in a coordinating population a reward
only ever adds adopters, whatever the order of activations. `cascade` says more.
"""
