within Sideslip;
package Plants "Complete vehicles, ready for export as FMUs"
end Plants;
