"""Electronic stability control with ABS, traction control and rollover mitigation."""
