"""Sockets and storage: the gateway process, and the journal as every process reads and writes it."""
