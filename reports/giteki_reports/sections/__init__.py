"""The parts of a report, each built from the run as blocks."""
