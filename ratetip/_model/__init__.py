"""From the text of a model to its drift, its derivatives and its well."""
