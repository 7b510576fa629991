"""Whom to pay, and how much.

What is asked and answered lies here: `terms` are a user's options, `offers` what may be paid,
`problem` the two applied to a population, and `plan` the answer, which is checked once more.
Each way to get from a problem to a plan is a folder, and a row in the table of `methods`.
"""
