"""From filtered samples and beats to rates, labels, rhythms and measurements."""
