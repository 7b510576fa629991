"""Whom to pay, and how much.

`solving` is the one way from a question to a plan. A user's `terms` are applied to a population to
pose a `problem`. A row of the table of `methods` finds rewards for it, and each such method has a
folder of its own. The `plan` is then checked once more, and `verification` can replay it.

"The theory" is the result of Sakhaei, Maleki and Ramazi that in a coordinating population a reward
only ever adds adopters, whatever the order of activations. `cascade` says more.
"""
