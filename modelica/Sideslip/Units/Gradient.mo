within Sideslip.Units;
type Gradient = Real(final unit="rad.s2/m") "Angle per lateral acceleration";
