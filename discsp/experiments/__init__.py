"""Experiments: instances × algorithms × parameters × seeds, stored run by run."""
