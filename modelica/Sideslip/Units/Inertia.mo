within Sideslip.Units;
type Inertia = Real(final unit="kg.m2") "Moment of inertia";
