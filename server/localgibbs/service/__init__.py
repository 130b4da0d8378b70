"""The gRPC server. `launch.serve` runs it."""
