"""The plans on offer. They are named rather than imported, so that a process loads only what it uses."""

# Each is a `certification.schemes.Scheme`.
SCHEMES: dict[str, str] = {}

# Each judges a bundle's evidence again, without Django.
JUDGES: dict[str, str] = {}
