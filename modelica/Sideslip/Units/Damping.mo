within Sideslip.Units;
type Damping = Real(final unit="N.s/m") "Force per speed";
