within Sideslip.Units;
type Velocity = Real(final unit="m/s", displayUnit="km/h") "Velocity";
