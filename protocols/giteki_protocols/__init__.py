"""Bytes to values: RPC, SCPI framing, links and lab files."""
