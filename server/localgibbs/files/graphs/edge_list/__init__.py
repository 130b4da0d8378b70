"""Edge lists, as people save them."""
