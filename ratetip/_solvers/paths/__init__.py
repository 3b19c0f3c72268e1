"""The most likely path of escape. docs/paths.md gives the method.

From the bottom up: `collocation` (the discrete equations); `mesh`; `continuation` (Newton's method, and
pseudo-arclength steps); `steps` (from nothing to an optimum); `windows`; `measures` (results and errors);
`optimum` (over many points, and over all windows).
"""
