within Sideslip.Tyres;
model Pacejka89 "The Magic Formula of 1989, with combined slip and load sensitivity"
  extends Interfaces.PartialTyres;
protected
  constant Units.Ratio tiny = 1e-9 "Keeps the equations smooth without slip or friction";
  constant Units.Ratio sliding = 4 "Demand over friction at which the whole contact slides";
  parameter Units.Ratio C[n] = fill(shape, n) + shape_offset "Shape factor";
  parameter Units.Ratio E[n] = fill(curvature, n) + curvature_offset "Curvature factor";
  Units.Ratio load_ratio[n] "Load over static load";
  Units.Ratio friction[n] "Peak force D per unit of load";
  Units.Ratio slope[n] "Cornering stiffness BCD per unit of load";
  Units.Ratio demand[n] "Force per unit of load that a linear tyre would give, over friction";
  Units.Ratio blend[n] "Turns the force against the sliding velocity as the demand grows";
  Units.Ratio aim_x[n] "Direction of the force, along the wheel";
  Units.Ratio aim_y[n] "Direction of the force, across the wheel";
  Units.Force force_per_aim[n] "Magnitude of the force over that of (aim_x, aim_y)";
equation
  for i in 1:n loop
    load_ratio[i] = load[i]/static_load[i];
    friction[i] = max(mu[i], 0)*max(1 - load_sensitivity*(load_ratio[i] - 1), 0.5);
    slope[i] = max(stiffness_scale[i], 0)*(cornering_stiffness[i]/static_load[i])
      *(stiffness_peak_load^2 + 1)/(stiffness_peak_load^2 + load_ratio[i]^2);

    demand[i] = sqrt((slip_stiffness*slip_x[i])^2 + (slope[i]*slip_y[i])^2 + tiny^2)
      /(friction[i] + tiny);
    blend[i] = (slip_stiffness + slope[i])*(0.5/sliding^4)*(demand[i]^2)^2;
    aim_x[i] = (slip_stiffness + blend[i])*slip_x[i];
    aim_y[i] = -(slope[i] + blend[i])*slip_y[i];

    force_per_aim[i] = friction[i]*load[i]/sqrt(aim_x[i]^2 + aim_y[i]^2 + tiny^2)
      *sin(Functions.magicAngle(demand[i]/C[i], C[i], E[i]));
    fx[i] = force_per_aim[i]*aim_x[i];
    fy[i] = force_per_aim[i]*aim_y[i];
  end for;

  annotation (Documentation(info="<html>
<p>In pure slip s the force is D sin(C atan(B s - E (B s - atan(B s)))), after Bakker, Pacejka
and Lidner. D = Fz (a1 Fz + a2) and BCD = a3 sin(2 atan(Fz/a4)) are scaled so that, at static
load, the peak is mu Fz and the slope is the vehicle's cornering stiffness. Friction scales
only the peak, so the slip at the peak grows with it.</p>
<p>In combined slip one curve gives the magnitude of the force from the normalised slip, so the
force never leaves the friction circle. Its direction is that of a linear tyre at small slip,
and opposes the sliding velocity at large slip. Each component opposes its own sliding speed,
so the tyre can only take energy away.</p>
</html>"));
end Pacejka89;
