"""The evidence bundle, signatures, and checking both offline. Nothing here needs Django."""

import warnings

# pyHanko imports a key type that we never use, and the user can do nothing about it.
warnings.filterwarnings("ignore", "DSA is deprecated", module="pyhanko")
