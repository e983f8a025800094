"""Reading rows of meter readings from files as people really save them."""
