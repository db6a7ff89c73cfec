within Sideslip;
package Tyres "Tyre force laws"
end Tyres;
