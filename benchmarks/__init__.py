"""Benchmarks. Each module's `main` prints Markdown tables; run them with `make bench`."""
