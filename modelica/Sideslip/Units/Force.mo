within Sideslip.Units;
type Force = Real(final unit="N") "Force";
