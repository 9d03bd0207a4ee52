"""Test methods: analysis, procedures, standards and results."""
