"""Designs a coupler in three stages, which `pipeline` runs in order.

1. `targets`: from the couplings to Zoe and Zoo.
2. `sections`: from those to widths and gaps, by `inversion`.
3. `copper`: from those to the drawn lines, with their `launches` and their `tuning`.

`straight` takes the first two stages' inputs from a spec. The result is a `design.Design`.
"""
