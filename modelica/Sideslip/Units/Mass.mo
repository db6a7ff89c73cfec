within Sideslip.Units;
type Mass = Real(final unit="kg") "Mass";
