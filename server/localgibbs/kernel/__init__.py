"""Compiled inner loops. They know nothing of labels, Redis or gRPC."""
