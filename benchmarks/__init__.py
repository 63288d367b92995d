"""Every measured figure in the docs. `make bench` runs these and rewrites docs/benchmarks.md."""
