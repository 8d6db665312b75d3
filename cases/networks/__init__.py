"""Readers that turn a network source into a `Network`."""

from gridfront.cases.networks.sources import Source, read_network
from gridfront.cases.networks.stored import write_network

__all__ = ["Source", "read_network", "write_network"]
