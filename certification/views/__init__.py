"""The pages that every scheme shares."""
