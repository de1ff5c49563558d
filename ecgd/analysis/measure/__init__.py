"""From beats to `measurements`: the choice of beats, their median, its wave bounds and what follows from them."""
