"""How others reach the installation: its public address, its TLS certificate and the proxies in front of it."""
