// The panels of a depot with battery buses: each one's charge, and the draw against the limit.
"use strict";

const CHARGE_ROWS_NAMED = 25;
const CHARGE_SCALE = [[0, "#fff"], [1, COLOURS.batteryBuses]];

function chargePanel(view, steps) {
  const rows = RUN.charge.filter((row) => concerns(view, row.group));
  if (!rows.length) return { traces: [] };
  const bins = steps.starts.map((t, i) => [t / RUN.bin_minutes, Math.ceil(steps.ends[i] / RUN.bin_minutes)]);
  const times = steps.starts.map((t, i) => localStretch(t, steps.ends[i]));
  const heatmap = {
    name: "Charge, from empty (white) to full",
    colour: COLOURS.batteryBuses,
    type: "heatmap",
    x: [...steps.starts, steps.ends.at(-1)],
    z: rows.map(({ percent }) => bins.map((bin) => Math.min(...percent.slice(...bin)))),
    zmin: 0,
    zmax: 100,
    ygap: rows.length > BUS_ROWS ? 0 : 1,
    colorscale: CHARGE_SCALE,
    showscale: false,
    text: rows.map((row) => times.map((time) => `${plotText(busName(row))}<br>${time}`)),
    hovertemplate: "%{z:.0f} %, %{text}<extra></extra>",
  };
  const every = Math.ceil(rows.length / CHARGE_ROWS_NAMED);
  const axis = rowAxis(rows.map((row) => busName(row, shortened(row.microgrid, 7))), "Microgrid · bus");
  for (const key of ["tickvals", "ticktext"]) axis[key] = axis[key].filter((_, y) => y % every === 0);
  return {
    traces: [heatmap],
    caption: "The least that each bus held at the end of a period in the step.",
    rows: axis,
    height: Math.max(100, 14 * Math.min(rows.length, CHARGE_ROWS_NAMED + 5)),
  };
}

function drawPanel(view, steps) {
  const depots = RUN.depots.filter((depot) => concerns(view, depot.group));
  if (!depots.length) return { traces: [] };
  const traces = [
    barTrace(steps, "Grid import", DEVICE_COLOURS.Grid, steps.perHour("grid_import_kwh")),
    stepTrace(steps, "Chargers", COLOURS.batteryBuses, steps.perHour("bus_charge_kwh")),
  ];
  if (steps.microgrids > 1) {
    return { traces, unit: "Power (kW)", height: 150, caption: "Pick a microgrid to see its peak and its limit." };
  }
  const [{ peak_kw, limit_kw }] = depots;
  traces.push(stepTrace(steps, "Peak import", COLOURS.peak, steps.most(peak_kw)));
  if (limit_kw !== null) {
    traces.push(stepTrace(steps, "Import limit", COLOURS.limit, steps.starts.map(() => limit_kw), "dash"));
  }
  return { traces, unit: "Power (kW)", height: 150, caption: "The peak is the step's highest minute." };
}
