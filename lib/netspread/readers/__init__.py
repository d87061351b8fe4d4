"""Networks, contacts and visits from files and DataFrames. docs/formats.md lists the rules."""

from ._contacts import read_contacts
from ._detect import read_any
from ._networks import read_network
from ._visits import read_visits
from ._write import write_network

__all__ = ["read_any", "read_contacts", "read_network", "read_visits", "write_network"]
