"""Models and their evidence."""
