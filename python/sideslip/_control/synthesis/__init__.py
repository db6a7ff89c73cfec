"""Offline methods: gains from Riccati equations and LMIs, margins, and uncertain vehicles."""
