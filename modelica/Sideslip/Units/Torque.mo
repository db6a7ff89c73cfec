within Sideslip.Units;
type Torque = Real(final unit="N.m") "Torque or moment";
