"""The numerical methods. They take a `System` and return plain arrays."""
