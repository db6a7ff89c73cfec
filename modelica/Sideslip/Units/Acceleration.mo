within Sideslip.Units;
type Acceleration = Real(final unit="m/s2") "Acceleration";
