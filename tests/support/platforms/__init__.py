"""Central systems for the relay to dial, all on loopback."""
