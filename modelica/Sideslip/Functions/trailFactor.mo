within Sideslip.Functions;
function trailFactor "Share of the pneumatic trail that is left as a tyre begins to slide"
  input Units.Ratio demand_x "Force per unit of load that a linear tyre would give along the wheel";
  input Units.Ratio demand_y "The same across the wheel";
  input Units.Ratio mu "Friction coefficient";
  output Units.Ratio factor "1 without slip, and 0 once the whole contact slides";
protected
  constant Units.Ratio tiny = 1e-9 "Keeps the factor finite without friction";
algorithm
  factor := max(1 - (demand_x^2 + demand_y^2)/((3*mu)^2 + tiny^2), 0)^2;

  annotation (Documentation(info="<html>
<p>As in the brush model, the whole contact slides when the demand is three times the friction.</p>
</html>"));
end trailFactor;
