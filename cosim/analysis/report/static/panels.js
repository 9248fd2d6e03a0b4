// What each panel shows. A panel gives its traces, and the title of its axis or its rows.
"use strict";

// A row of a balance: its name, its colour, its figures, and a word for a use.
const deviceRows = (way, carrier) =>
  RUN.flows
    .filter((flow) => flow[way] === carrier)
    .map(({ label, figure }) => [
      label,
      DEVICE_COLOURS[label],
      [way === "uses" ? `-${figure}` : figure],
      way === "uses" && RUN.flows.some((flow) => flow.label === label && flow.supplies === carrier)
        ? (label === "Grid" ? "export" : "charging")
        : "",
    ])
    .reverse();
const ELECTRICITY = [
  ["Renewables", COLOURS.renewables, ["renewable_kwh", "-curtailed_kwh"]],
  ["Fuel-cell buses", COLOURS.fuelCellBuses, ["bus_generation_kwh"]],
  ["Battery buses", COLOURS.batteryBuses, ["bus_discharge_kwh"]],
  ["Market", COLOURS.market, ["bought_kwh"]],
  ...deviceRows("supplies", "electricity"),
  ["Unserved", COLOURS.unserved, ["unserved_electricity_kwh"]],
  ...deviceRows("uses", "electricity"),
  ["Battery buses", COLOURS.batteryBuses, ["-bus_charge_kwh"], "charging"],
  ["Market", COLOURS.market, ["-sold_kwh"], "sold"],
];
const HEAT = [
  ...deviceRows("supplies", "heat"),
  ["Unserved", COLOURS.unserved, ["unserved_heat_kwh"]],
  ...deviceRows("uses", "heat"),
  ["Dumped", COLOURS.dumped, ["-heat_dumped_kwh"]],
];
// The axis's title, the request, and what was delivered.
const DEVICES = {
  ...Object.fromEntries(
    RUN.requests.map(([name, asked, , more, less]) => [
      name,
      less ? ["Charging (kW)", asked, more, `-${less}`] : ["Power (kW)", asked, more],
    ]),
  ),
  "Buses: filling from the tank": ["Hydrogen (kg/h)", "asked_tank_fill_kg", "hydrogen_dispensed_kg"],
  "Buses: purchased hydrogen": ["Hydrogen (kg/h)", "asked_purchase_kg", "hydrogen_purchased_kg"],
  "Buses: generating": ["Power (kW)", "asked_generate_kwh", "bus_generation_kwh"],
  Trade: ["Net purchase (kW)", "asked_trade_kwh", "bought_kwh", "-sold_kwh"],
};

const barTrace = (steps, name, color, y) =>
  ({ name, type: "bar", x: steps.middles, width: steps.widths, y, marker: { color, line: { width: 0 } } });

// The line reaches both edges of the first and last steps.
const stepTrace = (steps, name, color, y, dash = "solid") => ({
  name,
  mode: "lines",
  x: [steps.starts[0] - steps.widths[0] / 2, ...steps.middles, steps.ends.at(-1) + steps.widths.at(-1) / 2],
  y: [y[0], ...y, y.at(-1)],
  line: { color, dash, width: steps.starts.length > 100 ? 1 : 1.75, shape: "hvh" },
});

function dotTrace(steps, name, color, y, symbol, size) {
  const scale = steps.starts.length > 100 || isNarrow() ? 0.6 : 1;
  const marker = { color, symbol, size: size * scale, line: { color: "#3d4752", width: 0.5 } };
  return { name, mode: "markers", x: steps.middles, y, marker };
}

function balancePanel(steps, sources, load) {
  const traces = sources
    .filter(([, , keys]) => steps.has(...keys))
    .map(([name, colour, keys, use]) => ({
      ...barTrace(steps, use ? `${name}, ${use}` : name, colour, steps.perHour(...keys)),
      legendgroup: name,
    }));
  if (steps.has(load)) traces.push(stepTrace(steps, "Load", COLOURS.load, steps.perHour(load)));
  return { traces, unit: "Power (kW)", caption: "Above zero: supply. Below: every use but the load." };
}

function levelPanel(steps, unit, stores) {
  const traces = stores
    .filter(([, key]) => steps.has(key))
    .map(([name, key, colour]) => ({
      name,
      mode: "lines",
      x: steps.edges,
      y: steps.levels(key),
      line: { color: colour, width: 1.75 },
    }));
  return { traces, unit, height: 120, levels: true, caption: "At the end of each step." };
}

function hydrogenPanel(_, steps) {
  const panel = levelPanel(steps, "Stored (kg)", [
    ["Site tank", "hydrogen_tank_end_kg", DEVICE_COLOURS["Site tank"]],
    ["Fuel-cell buses", "fleet_end_kg", COLOURS.fuelCellBuses],
  ]);
  if (steps.has("hydrogen_delivered_kg")) {
    const unloaded = steps.total("hydrogen_delivered_kg").map((kg) => kg || null);
    panel.traces.push({ ...dotTrace(steps, "From lorries", COLOURS.lorries, unloaded, "diamond", 16), x: steps.ends });
  }
  return panel;
}

function fleetPanel(_, steps) {
  const traces = RUN.kinds
    .filter((kind) => steps.has(`${kind}_minutes`))
    .map((kind) => barTrace(steps, ...ACTIVITIES[kind], steps.perMinute(`${kind}_minutes`)));
  return { traces, unit: "Buses (mean)", height: 110 };
}

function pricePanel(_, steps) {
  const tariff = (key) => steps.perMinute(`${key}_minutes`).map((sum) => sum / steps.microgrids);
  const value = steps.total("traded_value");
  const paid = steps.total("traded_kwh").map((kwh, i) => (kwh > 0 ? value[i] / kwh : null));
  const market = [
    stepTrace(steps, "Threshold", COLOURS.threshold, steps.mean(RUN.threshold_per_kwh), "dot"),
    dotTrace(steps, "Highest bid", COLOURS.bid, steps.best("bid_per_kwh", Math.max), "triangle-up", 9),
    dotTrace(steps, "Lowest ask", COLOURS.ask, steps.best("ask_per_kwh", Math.min), "triangle-down", 9),
    dotTrace(steps, "Trade", COLOURS.market, paid, "circle", 11),
  ];
  return {
    traces: [
      stepTrace(steps, "Import price", COLOURS.importPrice, tariff("electricity_per_kwh")),
      stepTrace(steps, "Export price", COLOURS.exportPrice, tariff("export_per_kwh"), "dash"),
      ...(steps.has("feed_in_per_kwh_minutes")
        ? [stepTrace(steps, "Feed-in", COLOURS.feedIn, tariff("feed_in_per_kwh"), "dash")]
        : []),
      ...market.filter((trace) => trace.y.some((price) => price !== null)),
    ],
    unit: `Price (${plotText(RUN.currency)}/kWh)`,
    format: ",.4f",
    caption: "Bids and asks are the best of each step. A trade is at the mean price paid.",
  };
}

function requestPanel(view, steps) {
  if (!view.device) return { traces: [] };
  const [unit, asked, ...delivered] = DEVICES[view.device];
  const traces = [
    barTrace(steps, "Delivered", COLOURS.delivered, steps.perHour(...delivered)),
    stepTrace(steps, "Requested", COLOURS.requested, steps.perHour(asked)),
  ];
  const caption = delivered.length > 1 ? "Opposite flows within a step cancel." : "";
  return { traces, unit, caption, height: 150 };
}

const PANELS = {
  disruptions: disruptionPanel,
  buses: busPanel,
  fleet: fleetPanel,
  charge: chargePanel,
  draw: drawPanel,
  electricity: (_, steps) => balancePanel(steps, ELECTRICITY, "electricity_load_kwh"),
  heat: (_, steps) => ({ ...balancePanel(steps, HEAT, "heat_load_kwh"), height: 150 }),
  stores: (_, steps) =>
    levelPanel(steps, "Stored (kWh)", [
      ["Battery", "battery_end_kwh", DEVICE_COLOURS.Battery],
      ["Hot-water tank", "heat_tank_end_kwh", DEVICE_COLOURS["Hot-water tank"]],
      ["Battery buses", "fleet_end_kwh", COLOURS.batteryBuses],
    ]),
  hydrogen: hydrogenPanel,
  prices: pricePanel,
  requests: requestPanel,
};
