"""The paper's method for weakly coupled spin systems."""
