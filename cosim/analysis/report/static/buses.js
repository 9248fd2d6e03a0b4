// The two panels that have rows: disruptions, and the timeline of each bus.
"use strict";

const BUS_ROWS = 40;
const MOST_BARS = 4000;
const ACTIVITIES = {
  driving: ["Driving", COLOURS.driving],
  late: ["Late trip", COLOURS.late],
  empty: ["Empty run", COLOURS.empty],
  filling: ["Filling", COLOURS.filling],
  charging: ["Charging", COLOURS.charging],
  generating: ["Generating", COLOURS.generating],
  broken: ["Broken", COLOURS.broken],
  cancelled: ["Cancelled", COLOURS.cancelled],
};

const concerns = (view, group) => view.group === null || group < 0 || group === view.group;
const busRows = (view) => RUN.rows.filter((row) => concerns(view, row.group));
const busName = (row, microgrid = row.microgrid) => `${microgrid} · ${row.bus || "–"}`;

// Names often differ only in their ends, so the middle goes.
function shortened(name, most) {
  const [letters, tail] = [[...name], Math.floor(most / 2)];
  if (letters.length <= most) return name;
  return [...letters.slice(0, most - tail - 1), "…", ...letters.slice(-tail)].join("");
}

function rowAxis(names, title) {
  return {
    title: { text: isNarrow() ? "" : title, standoff: 4 },
    tickvals: names.map((_, y) => y),
    ticktext: names.map(plotText),
    tickfont: { size: isNarrow() ? 9 : 10 },
    range: [names.length - 0.4, -0.6],
    showgrid: false,
    zeroline: false,
  };
}

function spanTrace(name, color, spans) {
  // White edges part neighbours, but would hide a span that is only a few pixels long.
  const thinMinutes = (6 * (view.to - view.from)) / innerWidth;
  const edges = spans.map(({ start, end }) => (end - start > thinMinutes ? "#fff" : color));
  return {
    name,
    type: "bar",
    orientation: "h",
    base: spans.map((span) => span.start),
    x: spans.map((span) => span.end - span.start),
    y: spans.map((span) => span.y),
    width: 0.72,
    marker: { color, line: { color: edges, width: 0.5 } },
    hovertext: spans.map((span) => `${span.text}<br>${localStretch(span.start, span.end)}`),
    hoverinfo: "text",
  };
}

function markTrace(name, color, symbol, spans) {
  return {
    name,
    mode: "markers",
    x: spans.map((span) => span.start),
    y: spans.map((span) => span.y),
    marker: { color, symbol, size: 10, line: { color: "#fff", width: 1 } },
    hovertext: spans.map((span) => `${span.text}<br>${localTime(span.start)}`),
    hoverinfo: "text",
  };
}

function disruptionPanel(view) {
  const all = RUN.events.filter((event) => event.lane && concerns(view, event.group));
  const lanes = [...new Set(all.map((event) => event.lane))];
  const spans = all.map(({ t, minutes, lane, text }) => (
    { start: t, end: t + minutes, y: lanes.indexOf(lane), text: plotText(text) }
  ));
  const traces = [
    spanTrace("Lasting", COLOURS.lasting, spans.filter((span) => span.end > span.start)),
    markTrace("On one trip", COLOURS.onOneTrip, "diamond", spans.filter((span) => span.end === span.start)),
  ];
  return {
    traces: traces.filter((trace) => trace.x.length),
    caption: "Those listed under Notable events. All that last are shaded in every chart.",
    rows: rowAxis(lanes.map((lane) => shortened(lane, isNarrow() ? 11 : 17)), ""),
    height: 16 * lanes.length + 4,
  };
}

function spansByKind(rows, { from, to }) {
  const found = Object.fromEntries(RUN.kinds.map((kind) => [kind, []]));
  rows.forEach((row, y) => {
    const texts = RUN.kinds.map((kind) => `${plotText(busName(row))}: ${ACTIVITIES[kind][0]}`);
    for (let i = 0, start = 0; i < row.spans.length; i += 3) {
      start += row.spans[i];
      const [end, kind] = [start + row.spans[i + 1], row.spans[i + 2]];
      if (end >= from && start <= to) found[RUN.kinds[kind]].push({ start, end, y, text: texts[kind] });
    }
  });
  return found;
}

function drivingShares(rows, spans, steps) {
  const z = rows.map(() => steps.starts.map(() => 0));
  for (const { start, end, y } of spans) {
    let i = Math.max(0, Math.floor((start - steps.starts[0]) / steps.minutes));
    for (; steps.starts[i] < end; i++) {
      const minutes = Math.min(end, steps.ends[i]) - Math.max(start, steps.starts[i]);
      z[y][i] += (100 * Math.max(0, minutes)) / steps.widths[i];
    }
  }
  const times = steps.starts.map((t, i) => localStretch(t, steps.ends[i]));
  return {
    name: "Time on the road, from 0 % (white) to 100 %",
    colour: COLOURS.driving,
    type: "heatmap",
    x: [...steps.starts, steps.ends.at(-1)],
    z,
    zmin: 0,
    zmax: 100,
    ygap: 2,
    colorscale: [[0, "#fff"], [1, COLOURS.driving]],
    showscale: false,
    text: rows.map(() => times),
    hovertemplate: "%{z:.0f} % on the road<br>%{text}<extra></extra>",
  };
}

function busPanel(view, steps) {
  const rows = busRows(view).slice(view.busPage * BUS_ROWS, (view.busPage + 1) * BUS_ROWS);
  const spans = spansByKind(rows, view);
  const crowded = Object.values(spans).flat().length > MOST_BARS;
  // Of marks that would cover each other, one is enough.
  const thinned = (all) => {
    const cell = ({ y, start }) => `${y} ${Math.floor(start / steps.minutes / 3)}`;
    return crowded ? [...new Map(all.map((span) => [cell(span), span])).values()] : all;
  };
  const bars = (kind) => spanTrace(...ACTIVITIES[kind], spans[kind]);
  const marks = (kind, symbol) => markTrace(...ACTIVITIES[kind], symbol, thinned(spans[kind]));
  const traces = crowded
    ? [
        drivingShares(rows, [...spans.driving, ...spans.late, ...spans.empty], steps),
        bars("broken"),
        marks("late", "diamond"),
      ]
    : RUN.kinds.filter((kind) => kind !== "cancelled").map(bars);
  const names = rows.map((row) => busName(row, shortened(row.microgrid, isNarrow() ? 7 : 8)));
  const unassigned = rows.some((row) => !row.bus) ? "Trips that no bus took have a row of their own." : "";
  return {
    traces: [...traces, marks("cancelled", "x")].filter((trace) => trace.x.length),
    always: rows.length > 0,
    caption: crowded ? "Too many trips to draw singly. Zoom in to see each trip and fill." : unassigned,
    rows: rowAxis(names, "Microgrid · bus"),
    height: Math.max(13 * rows.length, 100),
  };
}
