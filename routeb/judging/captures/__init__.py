"""Reducing packet captures to the HAN client's packets in each second."""
