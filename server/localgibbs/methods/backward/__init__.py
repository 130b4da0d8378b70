"""Methods that recurse backwards from time 0, and what they share."""
