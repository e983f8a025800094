"""The charger scheme: OCPP 1.6-J chargers against PEA VOLTA, WallboxTester and the conformance cases."""
