"""`gridcert ocpp_test`: the portal's gateway, inbox and bench on a temporary installation, with no account."""
