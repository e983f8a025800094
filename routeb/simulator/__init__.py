"""A simulated HAN client and its bench. It shares no code with the judge, so that each can test the other."""
