"""Inference for a model of one variable from one record.

Read in this order: `likelihood/`, `unknowns` (what is fitted), `ridges`, `climb` and `maxima` (the estimate),
`profiles`, `posterior`, `adequacy` (do the residuals fit?), `run` (all of it), `comparison`, `forecast`, and `once`
(for a study).
"""
