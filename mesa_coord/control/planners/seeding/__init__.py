"""Whole seeds under the linear threshold and independent cascade models.

Both models can be drawn as a set of *live* arcs, along which adoption is sure to pass. The agents
with a live path to a random agent form a *reverse reachable set*. Seeds win that agent exactly if
one of them is in the set, so the best seeds are those that cover the most sets of a large sample.

1. `sample` draws the sets, whose paths are short enough for the deadline. Roots are drawn in
   proportion to their value, and for fairness each group gets equally many. If kits may go unused,
   each member stays in a set with its chance of using one.
2. `selection` takes the agent who is in the most uncovered sets for its cost, again and again. For
   fairness it takes the one who most reduces the groups' shortfalls from a common level. A local
   search then replaces a few seeds at a time. That is skipped where all cost the same, groups have
   no limits and the network is large, since there it hardly ever helps.
3. `certificate` bounds from below what the seeds add, by a second sample. The first bounds from
   above what any seeds could add, since a seed adds less the more others there are.

`search` decides from small pilot samples how many sets to draw, and `planner` is the front door.

Reverse reachable sets are due to Borgs and others (2014), and IMM (Tang, Shi and Xiao, 2015) is the
best-known method that uses them. The second sample follows OPIM (Tang and others, 2018), and
skipping over arcs that are not live follows SUBSIM (Guo and others, 2020).
"""
