"""Speed, measured beside peers: `python -m benchmarks`."""
