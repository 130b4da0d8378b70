"""The server: what both transports share, then `grpc` and `http`. `launch.serve` runs it."""
