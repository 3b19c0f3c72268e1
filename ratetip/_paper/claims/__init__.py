"""The quantitative claims of the paper. Each module has `claims(results)`, which tests those of one topic."""
