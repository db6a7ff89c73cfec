within Sideslip.Units;
type RotationalDamping = Real(final unit="N.m.s/rad") "Torque per angular velocity";
