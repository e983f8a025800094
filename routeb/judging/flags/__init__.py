"""Signs that a count may mislead. They change no count; staff answer each before signing."""
