within Sideslip.Units;
type RotationalStiffness = Real(final unit="N.m/rad") "Torque per angle";
