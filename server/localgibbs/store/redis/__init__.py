"""Reaching a Redis, and running one."""
