"""OCPP 1.6-J without I/O: frames, schemas, the responder and the rules that name deviations."""
