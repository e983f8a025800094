"""The FTP(S) server, on pyftpdlib.

Its handlers keep a transfer's state in private attributes, and offer no other way to it. So the library has a ceiling,
and tests/portal/test_private_names.py lists the names that `session` and `transfer` use.
"""
