"""The plans on offer. They are named rather than imported, so that a process loads only what it uses."""

# Each is a `certification.schemes.Scheme`.
SCHEMES: dict[str, str] = {
    "pea-volta": "ocpp_gateway.scheme.PEA_VOLTA",
    "wallbox": "ocpp_gateway.scheme.WALLBOX",
    "ocpp16": "ocpp_gateway.scheme.OCPP16",
    "route-b": "routeb.scheme.ROUTE_B",
}

# Each judges a bundle's evidence again, without Django.
JUDGES: dict[str, str] = {
    "pea-volta": "ocpp_gateway.runs.judge.judge",
    "wallbox": "ocpp_gateway.runs.judge.judge",
    "ocpp16": "ocpp_gateway.runs.judge.judge",
    "route-b": "routeb.judging.rejudge.judge",
}
