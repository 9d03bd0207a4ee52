"""The processes that benchmarks measure, and the means of timing them. Each module with a `main` is one process."""
