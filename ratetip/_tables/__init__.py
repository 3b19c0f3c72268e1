"""Forcing from data: a column of values against time, from a text file or NetCDF."""
