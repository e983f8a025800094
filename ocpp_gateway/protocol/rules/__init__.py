"""The watchers that find deviations. Each keeps a small memory, and sees an entry before the state has applied it."""
