"""A linear bicycle model for PythonFMU: SAE axes, km/h, degrees, and a handwheel that is
positive to the left. It declares no units, so they are in the names."""

import math

from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Real


class SaeCar(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.m, self.Izz, self.v0_kmh = 1500.0, 2600.0, 50.0
        self.SWA_deg = self.Mz = self.v = self.r = 0.0
        for name in ("m", "Izz", "v0_kmh"):
            fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
            self.register_variable(Real(name, **fixed))
        for name in ("SWA_deg", "Mz"):
            self.register_variable(Real(name, causality=Fmi2Causality.input))
        outputs = {
            "Speed_kmh": lambda: self.v0_kmh,
            "YawRate_degs": lambda: math.degrees(self.r),
            "Beta_deg": lambda: math.degrees(self.v / self.v0_kmh * 3.6),
        }
        for name, getter in outputs.items():
            self.register_variable(Real(name, causality=Fmi2Causality.output, getter=getter))
        self.register_variable(Real("body.v", causality=Fmi2Causality.local, getter=lambda: self.v))

    def rates(self, v, r):
        u = self.v0_kmh / 3.6
        front = 90000 * (-math.radians(self.SWA_deg) / 16 - (v + 1.2 * r) / u)
        rear = -110000 * (v - 1.5 * r) / u
        return (front + rear) / self.m - u * r, (1.2 * front - 1.5 * rear + self.Mz) / self.Izz

    def do_step(self, time, step):
        dv, dr = self.rates(self.v, self.r)
        dv, dr = self.rates(self.v + step / 2 * dv, self.r + step / 2 * dr)
        self.v, self.r = self.v + step * dv, self.r + step * dr
        return True
