#!/usr/bin/env python
"""The same as the `gridcert` command."""

import sys

from portal.cli import main

if __name__ == "__main__":
    sys.exit(main())
