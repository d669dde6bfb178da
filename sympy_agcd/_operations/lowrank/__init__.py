"""Rank-deficient matrices. The entry point is `rank_deficient.nearest_structured`."""
