within Sideslip.Units;
type Ratio = Real(final unit="1") "Number without a dimension";
