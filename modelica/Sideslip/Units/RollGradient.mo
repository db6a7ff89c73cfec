within Sideslip.Units;
type RollGradient = Real(final unit="rad.s2/m") "Angle per acceleration";
