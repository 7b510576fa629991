"""One reward to everyone: the first problem of Sakhaei, Maleki and Ramazi.

Raise the reward until one more agent switches, let the cascade run, and repeat. A higher reward
never loses an adopter, so this meets every reward at which the outcome changes, and needs no
search. It takes about as long as one cascade through the whole network. Outside the theory the
reward is found by bisection, on the assumption that more reward wins more. Bisection also serves
in drawn worlds, and under a limit on the payout.
"""
