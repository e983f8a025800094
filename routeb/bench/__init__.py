"""The lab's bench: its meters and FAN modules, entered by hand or from a spreadsheet."""
