"""The parts of a conforming charger. Section numbers are those of OCPP 1.6 edition 2, or of OCPP-J where marked."""
