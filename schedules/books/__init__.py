"""The books: how much of the stored energy belongs to each party, and the money that follows from it."""
