within Sideslip;
package Interfaces "Partial models from which the plants and tyres are built"
end Interfaces;
