"""Readers that turn a network source into a `Network`."""
