"""Moves that are made and unmade one at a time, for searches written in Python.

A user's own score function and the exact search for small games both ask the same of a problem:
list the moves, make one, and take it back. Within the theory the cascade kernels answer that.
Outside it the population's own rules do, and the least payment is found by formula or bisection.
"""
