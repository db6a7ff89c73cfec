within Sideslip.Tyres;
model MagicFormula "Magic Formula 5.2, 6.1 and 6.2: Fx and Fy at zero camber"
  extends Interfaces.PartialTyres;
  extends Interfaces.MagicFormulaCoefficients;
protected
  constant Units.Force tiny = 1e-6 "Keeps B finite without load or friction";
  parameter Units.Force Fz0 = LFZO*FNOMIN "Scaled nominal load";
  parameter Units.Ratio dpi = pressure_ratio - 1 "Relative change of pressure";
  parameter Units.Ratio Cx = PCX1*LCX "Shape of Fx";
  parameter Units.Ratio Cy = PCY1*LCY "Shape of Fy";
  parameter Units.Ratio alpha_min = tan(ALPMIN) "Smallest valid alpha";
  parameter Units.Ratio alpha_max = tan(ALPMAX) "Largest valid alpha";
  parameter Units.Ratio mirror[n] = TYRESIDE*side "-1 on the side opposite to the measured one";

  Units.Force Fz[n] "Load, within the valid range";
  Units.Ratio dfz[n] "Relative change of load";
  Units.Ratio kappa[n] "Longitudinal slip, within the valid range";
  Units.Ratio alpha[n] "Tangent of the measured tyre's slip angle, within the valid range";
  Units.Force grip[n] "Load times the road's friction";

  Units.Ratio kappa_x[n] "Shifted longitudinal slip";
  Units.Force Dx[n] "Peak of Fx";
  Units.Force Kx[n] "Slip stiffness";
  Units.Ratio Ex[n] "Curvature of Fx";
  Units.Force Fx0[n] "Fx in pure slip";

  Units.Ratio alpha_y[n] "Shifted lateral slip";
  Units.Force Dy[n] "Peak of Fy";
  Units.Force Ky[n] "Cornering stiffness";
  Units.Ratio Ey[n] "Curvature of Fy";
  Units.Force Fy0[n] "Fy in pure slip";

  Units.Ratio Gx[n] "Weight of Fx in combined slip";
  Units.Ratio Gy[n] "Weight of Fy in combined slip";
  Units.Force SVyk[n] "Fy that longitudinal slip induces";
equation
  for i in 1:n loop
    Fz[i] = min(load[i], FZMAX);
    dfz[i] = (Fz[i] - Fz0)/Fz0;
    kappa[i] = min(max(slip_x[i], KPUMIN), KPUMAX);
    alpha[i] = min(max(mirror[i]*slip_y[i], alpha_min), alpha_max);
    grip[i] = max(mu[i], 0)*Fz[i];

    kappa_x[i] = kappa[i] + direction[i]*(PHX1 + PHX2*dfz[i])*LHX;
    Dx[i] = (PDX1 + PDX2*dfz[i])*(1 + PPX3*dpi + PPX4*dpi^2)*LMUX*grip[i];
    Kx[i] = Fz[i]*(PKX1 + PKX2*dfz[i])*exp(PKX3*dfz[i])*(1 + PPX1*dpi + PPX2*dpi^2)*LKX;
    Ex[i] = min((PEX1 + PEX2*dfz[i] + PEX3*dfz[i]^2)*(1 - PEX4*sign(kappa_x[i]))*LEX, 1);
    Fx0[i] = abs(Dx[i])
      *sin(Functions.magicAngle(Kx[i]/(Cx*abs(Dx[i]) + tiny)*kappa_x[i], Cx, Ex[i]))
      + direction[i]*(PVX1 + PVX2*dfz[i])*LVX*LMUX*grip[i];

    alpha_y[i] = alpha[i] + direction[i]*(PHY1 + PHY2*dfz[i])*LHY;
    Dy[i] = (PDY1 + PDY2*dfz[i])*(1 + PPY3*dpi + PPY4*dpi^2)*LMUY*grip[i];
    Ky[i] = PKY1*Fz0*(1 + PPY1*dpi)*sin(PKY4*atan(Fz[i]/(PKY2*(1 + PPY2*dpi)*Fz0)))
      *LKY*max(stiffness_scale[i], 0);
    Ey[i] = min((PEY1 + PEY2*dfz[i])*(1 - PEY3*sign(alpha_y[i]))*LEY, 1);
    Fy0[i] = abs(Dy[i])
      *sin(Functions.magicAngle(Ky[i]/(Cy*abs(Dy[i]) + tiny)*alpha_y[i], Cy, Ey[i]))
      + direction[i]*(PVY1 + PVY2*dfz[i])*LVY*LMUY*grip[i];

    Gx[i] = Functions.magicWeight(alpha[i], RHX1,
      RBX1*LXAL/sqrt(1 + (RBX2*kappa[i])^2), RCX1, min(REX1 + REX2*dfz[i], 1));
    Gy[i] = Functions.magicWeight(kappa[i], RHY1 + RHY2*dfz[i],
      RBY1*LYKA/sqrt(1 + (RBY2*(alpha[i] - RBY3))^2), RCY1, min(REY1 + REY2*dfz[i], 1));
    SVyk[i] = Dy[i]*(RVY1 + RVY2*dfz[i])/sqrt(1 + (RVY4*alpha[i])^2)
      *sin(RVY5*atan(RVY6*kappa[i]))*LVYKA;

    fx[i] = Gx[i]*Fx0[i];
    fy[i] = mirror[i]*(Gy[i]*Fy0[i] + SVyk[i]);
  end for;

  annotation (Documentation(info="<html>
<p>The steady-state forces of Pacejka's <em>Tire and Vehicle Dynamics</em>, chapter 4, in its
symbols, with cos(atan(x)) written as 1/sqrt(1 + x^2). At zero camber the three versions
differ only in the pressure terms and in PKY4, which is 2 in version 5.2.</p>
<p>The road's friction multiplies LMUX and LMUY, so mu = 1 is the surface on which the tyre was
measured. The tyres on the other side of the vehicle are mirror images. The shifts fade out at
rest and reverse with the direction of travel. The vehicle's own tyre parameters, its cornering
stiffness among them, are not used.</p>
</html>"));
end MagicFormula;
