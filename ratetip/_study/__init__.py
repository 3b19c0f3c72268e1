"""A study: from a config to a plan of jobs, and from their stored points to datasets."""
