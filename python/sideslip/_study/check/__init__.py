"""Checks of a user's plant, controller or vehicle before it is used."""
