within Sideslip.Units;
type AngularVelocity = Real(final unit="rad/s") "Angular velocity";
