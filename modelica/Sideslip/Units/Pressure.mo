within Sideslip.Units;
type Pressure = Real(final unit="Pa") "Pressure";
