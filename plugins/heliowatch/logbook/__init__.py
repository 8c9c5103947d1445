"""A team's own record of faults, repairs, cleanings and planned work.

`files` fetches it, `lines` finds its rows, and `parse` makes entries of them by the `taxonomy`.
"""
