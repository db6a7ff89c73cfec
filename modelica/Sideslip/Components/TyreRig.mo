within Sideslip.Components;
model TyreRig "One tyre on a test rig, rolling forward"
  replaceable model Tyre = Tyres.Pacejka89 constrainedby Interfaces.PartialTyres "Force law";
  parameter Units.Ratio side(min=-1, max=1) = 1 "1 on the left of the vehicle, -1 on the right";
  parameter Units.Force static_load(min=0) = 4000 "Load at rest";
  parameter Units.CorneringStiffness cornering_stiffness(min=0) = 30000 "At the static load";
  input Units.Ratio slip_ratio(start=0) "Longitudinal slip, positive when driving";
  input Units.Angle slip_angle(start=0) "Slip angle";
  input Units.Force fz(start=4000) "Load";
  input Units.Ratio mu(start=1) "Friction coefficient of the road";
  output Units.Force fx = tyre.fx[1] "Force along the wheel";
  output Units.Force fy = tyre.fy[1] "Force across the wheel";
  Tyre tyre(
    final n=1,
    side=fill(side, 1),
    static_load=fill(static_load, 1),
    cornering_stiffness=fill(cornering_stiffness, 1),
    slip_x={slip_ratio},
    slip_y={lateral_slip},
    direction={1},
    load={fz},
    mu=road,
    stiffness_scale={1}) "The tyre under test";
protected
  Units.Ratio lateral_slip = sin(slip_angle)/abs(cos(slip_angle)) "Tangent of the slip angle";
  Units.Ratio road[1] = {mu} "Friction under each tyre";

  annotation (Documentation(info="<html>
<p>Set the force law's other parameters on <code>tyre</code>.</p>
</html>"));
end TyreRig;
