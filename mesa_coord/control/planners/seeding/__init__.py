"""Whole seeds under the linear threshold and independent cascade models.

Both models can be drawn as a set of *live* arcs, along which adoption is sure to pass. The agents
with a live path to a random agent form a *reverse reachable set*. Seeds win that agent exactly if
one of them is in the set, so the best seeds are those that cover the most sets of a large sample.

`sample` draws the sets, `selection` covers them within the limits, and `certificate` says how near
the best that is. `search` decides how many sets to draw, and `planner` is the method's front door.
`docs/seeding.md` explains the algorithm and gives its sources.
"""
