within Sideslip.Units;
type Angle = Real(final unit="rad", displayUnit="deg") "Angle";
