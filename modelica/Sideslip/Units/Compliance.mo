within Sideslip.Units;
type Compliance = Real(final unit="rad/N") "Angle per force";
