"""Vehicle parameters, plants, tyres, signal names, actuators and drivers."""
