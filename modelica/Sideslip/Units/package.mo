within Sideslip;
package Units "Types that carry a unit"
end Units;
