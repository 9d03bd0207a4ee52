"""Turns a stored run into files for people."""
