within Sideslip.Units;
type Stiffness = Real(final unit="N/m") "Force per length";
