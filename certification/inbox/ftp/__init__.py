"""The FTP(S) server, on pyftpdlib."""
