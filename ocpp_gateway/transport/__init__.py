"""The gateway process: its sockets, and what stands between them and the journal."""
