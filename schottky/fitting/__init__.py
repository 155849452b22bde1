"""Whole-curve models, their least-squares fits and the choice between them."""
