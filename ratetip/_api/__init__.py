"""The public functions: a `Model` in, an `xarray.Dataset` out."""
