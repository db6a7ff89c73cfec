within Sideslip.Interfaces;
partial model PartialTyres "Tyres of one make: slip and load in, force out"
  parameter Integer n(min=0) = 1 "Number of tyres";
  parameter Units.Ratio side[n] = fill(1, n) "1 on the left of the vehicle, -1 on the right";
  parameter Units.Force static_load[n](each min=0) = fill(4000, n) "Load at rest";
  parameter Units.CorneringStiffness cornering_stiffness[n](each min=0) = fill(30000, n)
    "Of one tyre at its static load";
  parameter Units.Ratio slip_stiffness(min=0) = 18 "Longitudinal force per unit of slip and load";
  parameter Units.Ratio shape(min=1, max=2) = 1.3 "Pacejka's C";
  parameter Units.Ratio curvature(max=1) = -1 "Pacejka's E";
  parameter Units.Ratio shape_offset[n] = zeros(n) "What each tyre adds to shape";
  parameter Units.Ratio curvature_offset[n] = zeros(n) "What each tyre adds to curvature";
  parameter Units.Ratio load_sensitivity(min=0, max=0.5) = 0.1
    "Share of the friction that is lost at twice the static load";
  parameter Units.Ratio stiffness_peak_load(min=1) = 2
    "Load at which the cornering stiffness peaks, over the static load";

  input Units.Ratio slip_x[n] "Longitudinal slip, positive when driving forward";
  input Units.Ratio slip_y[n] "Tangent of the slip angle";
  input Units.Ratio direction[n] "1 when rolling forward, 0 at rest, -1 when rolling backward";
  input Units.Force load[n] "Vertical load, never negative";
  input Units.Ratio mu[n] "Friction coefficient of the road";
  input Units.Ratio stiffness_scale[n] "Factor on the cornering stiffness";
  output Units.Force fx[n] "Force along the wheel";
  output Units.Force fy[n] "Force across the wheel";

  annotation (
    Icon(graphics={
      Ellipse(extent={{-90, -90}, {90, 90}}, fillColor={40, 40, 40}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-50, -50}, {50, 50}}, fillColor={215, 215, 215},
        fillPattern=FillPattern.Solid),
      Text(extent={{-150, 100}, {150, 140}}, textString="%name", textColor={0, 0, 255})}),
    Documentation(info="<html>
<p>One instance stands for all of a vehicle's tyres, so that they share one set of
coefficients. The parameters are what a vehicle knows of its tyres; each force law takes
those that it needs. The forces are those of the steady state: the wheel adds relaxation
and camber to the slip.</p>
</html>"));
end PartialTyres;
