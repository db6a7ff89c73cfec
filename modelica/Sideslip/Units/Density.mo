within Sideslip.Units;
type Density = Real(final unit="kg/m3") "Mass per volume";
