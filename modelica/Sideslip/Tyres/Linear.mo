within Sideslip.Tyres;
model Linear "Forces in proportion to slip, without limit"
  extends Interfaces.PartialTyres;
equation
  for i in 1:n loop
    fx[i] = slip_stiffness*static_load[i]*slip_x[i];
    fy[i] = -stiffness_scale[i]*cornering_stiffness[i]*atan(slip_y[i]);
  end for;

  annotation (Documentation(info="<html>
<p>Neither the load nor the road's friction has any effect. This tyre is for comparison with
linear theory, at small slip.</p>
</html>"));
end Linear;
