"""Extraction schemes: from checks to layers of gates."""
