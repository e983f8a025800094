"""What staff add to a week: references, captures, the power cut, exclusions and answers to flags."""
