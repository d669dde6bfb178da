"""Certificates as files for `check.py`: their claims, and the witnesses that it needs for them."""
