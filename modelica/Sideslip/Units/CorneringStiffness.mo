within Sideslip.Units;
type CorneringStiffness = Real(final unit="N/rad") "Lateral force per slip angle";
