"""State estimation from a production car's sensors."""
