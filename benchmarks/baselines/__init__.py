"""What r2eg is timed against. Each runs as `python -m benchmarks.baselines.NAME`."""
