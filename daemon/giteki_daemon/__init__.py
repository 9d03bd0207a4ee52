"""The daemon: bench, leases, runs, store and server."""
