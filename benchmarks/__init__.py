"""Speed, memory and long fault runs. `python -m benchmarks` runs them all."""
