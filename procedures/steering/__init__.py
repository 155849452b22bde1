"""What steers a run from outside: the operator, the clock and the pulse for the guardian."""
