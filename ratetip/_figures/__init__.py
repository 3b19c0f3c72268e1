"""Figures, drawn from the datasets of a study. Nothing here solves anything."""
