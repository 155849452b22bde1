"""The analyses of a temperature series: each module holds the function of its own name."""
