"""What the single-curve methods share: the prepared sweep, error propagation, plots."""
