within Sideslip.Units;
type Time = Real(final unit="s") "Duration";
