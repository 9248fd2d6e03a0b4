// The panels share a time axis and are read together, so a colour means one thing in all of them.
"use strict";

const COLOURS = {
  lasting: "#b39b6b",
  onOneTrip: "#5c4a1e",

  driving: "#0072b2",
  late: "#e69f00",
  empty: "#2bb9a3",
  filling: "#56b4e9",
  charging: "#5fdc9b",
  generating: "#cc79a7",
  broken: "#5a0b2a",
  cancelled: "#d55e00",

  renewables: "#2f9440",
  fuelCellBuses: "#8e2f8e",
  batteryBuses: "#332288",
  market: "#f0e442",
  unserved: "#e3002b",
  dumped: "#f7b6e6",
  load: "#111111",
  peak: "#ff5fa2",
  limit: "#9b1c1c",
  lorries: "#8fb300",

  importPrice: "#2d4a66",
  exportPrice: "#7d7d7d",
  feedIn: "#14532d",
  threshold: "#d633e0",
  bid: "#2a52f0",
  ask: "#c2185b",

  delivered: "#c4e3a0",
  requested: "#6b7500",
};

// By their labels.
const DEVICE_COLOURS = {
  Grid: "#c5cbd2",
  Battery: "#8f63e8",
  CHP: "#ffab7a",
  Electrolyzer: "#6fe3e1",
  "Site tank": "#008c8c",
  Boiler: "#8c510a",
  "Heat pump": "#8aad9a",
  "Hot-water tank": "#c4847a",
};
