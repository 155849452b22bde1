"""Turn raw readings into one sorted, signed branch with known noise."""
