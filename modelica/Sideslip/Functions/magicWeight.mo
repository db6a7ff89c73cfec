within Sideslip.Functions;
function magicWeight "Share of a pure-slip force that is left when the tyre also slips across it"
  input Units.Ratio slip "Slip in the other direction";
  input Units.Ratio shift "Horizontal shift";
  input Units.Ratio B "Slope factor";
  input Units.Ratio C "Shape factor";
  input Units.Ratio E(max=1) "Curvature factor";
  output Units.Ratio weight "1 without that slip, and never negative";
algorithm
  weight := max(cos(magicAngle(B*(slip + shift), C, E))/cos(magicAngle(B*shift, C, E)), 0);
end magicWeight;
