"""The server: what both of its doors share, then `grpc` and `http`. `launch.serve` runs it."""
