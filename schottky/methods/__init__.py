"""The single-curve methods: each module holds the function of its own name."""
