"""Methods that run a growing region forwards until the query is known, and what they share."""
