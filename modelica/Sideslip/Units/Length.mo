within Sideslip.Units;
type Length = Real(final unit="m") "Length or position";
