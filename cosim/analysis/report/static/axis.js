// Draws all panels on one time axis, and connects the controls.
"use strict";

const SHORTEST_MINUTES = 20;
const GLYPHS = { "triangle-up": "▲", "triangle-down": "▼", circle: "●", diamond: "◆", x: "✖" };
const LINE_GLYPHS = { solid: "━", dash: "╍", dot: "┅" };
const view = { from: 0, to: RUN.minutes, group: null, busPage: 0, device: "", off: new Set() };

// One path for all: a shape for each would be slow.
function shading() {
  const path = RUN.shades
    .filter(([start, end, group]) => end > view.from && start < view.to && concerns(view, group))
    .map(([start, end]) => [Math.max(start, view.from), Math.min(end, view.to)])
    .map(([start, end]) => `M${start},0H${end}V1H${start}Z`)
    .join("");
  const look = { fillcolor: "#f5ecd9", fillrule: "nonzero", line: { width: 0 }, layer: "below" };
  return path ? [{ type: "path", path, yref: "paper", ...look }] : [];
}

function drawLegend(figure, traces) {
  const buttons = new Map();
  for (const trace of traces) {
    const name = trace.legendgroup ?? trace.name;
    const key = `${figure.id} ${name}`;
    const swatch = element("span", GLYPHS[trace.marker?.symbol] ?? LINE_GLYPHS[trace.line?.dash] ?? "■");
    swatch.style.color = trace.colour ?? (trace.marker ?? trace.line).color;
    trace.visible = !view.off.has(key);
    const button = element("button", name, swatch);
    button.setAttribute("aria-pressed", trace.visible);
    button.onclick = () => {
      if (!view.off.delete(key)) view.off.add(key);
      draw();
    };
    buttons.set(name, button);
  }
  $(".legend", figure).replaceChildren(...buttons.values());
}

function layoutOf(panel, steps, ticks) {
  const margin = { l: isNarrow() ? 66 : 100, r: 18, t: 6, b: 54, autoexpand: false };
  const times = panel.levels
    ? steps.edges.map((t) => [t.toFixed(1), localTime(t)])
    : steps.middles.map((t, i) => [t.toFixed(1), localStretch(steps.starts[i], steps.ends[i])]);
  const values = {
    title: { text: panel.unit, standoff: 6 },
    hoverformat: panel.format ?? ",.1f",
    rangemode: "tozero",
  };
  return {
    height: (panel.height ?? 220) + margin.t + margin.b,
    margin,
    barmode: panel.rows ? "overlay" : "relative",
    hovermode: panel.rows ? "closest" : "x unified",
    shapes: shading(),
    xaxis: {
      ...ticks,
      type: "linear",
      range: [view.from, view.to],
      title: { text: `Time (${plotText(RUN.clock.zone)})`, standoff: 0, font: { size: 11 } },
      hoverformat: ".1f",
      labelalias: Object.fromEntries(times),
      tickangle: 0,
      showgrid: true,
      showline: true,
      zeroline: false,
      automargin: false,
    },
    yaxis: { ...(panel.rows ?? values), automargin: false },
  };
}

function draw() {
  const steps = stepsOf(view);
  const ticks = timeTicks(view.from, view.to, isNarrow() ? 5 : 13);
  const hint = dragMode() ? " · drag across a chart to zoom" : "";
  $("#window").textContent =
    `${localStretch(view.from, view.to)} · means over ${duration(steps.minutes)}${hint}`;
  for (const [id, build] of Object.entries(PANELS)) {
    const [figure, panel] = [$(`#${id}`), build(view, steps)];
    figure.hidden = !panel.traces.length && !panel.always;
    if (figure.hidden) continue;
    const target = $(".plot", figure);
    const isNew = !target.data;
    $(".caption", figure).textContent = panel.caption ?? "";
    drawLegend(figure, panel.traces);
    plot(target, panel.traces, layoutOf(panel, steps, ticks), { doubleClick: false });
    if (!isNew) continue;
    target.on("plotly_doubleclick", () => setTimeout(show, 0, 0, RUN.minutes));
    target.on("plotly_relayout", (change) => {
      const [from = view.from, to = view.to] = [0, 1].map((end) => change[`xaxis.range[${end}]`]);
      if (from !== view.from || to !== view.to) show(from, to);
    });
  }
}

function show(from, to) {
  const minutes = Math.min(RUN.minutes, Math.max(SHORTEST_MINUTES, Math.round(to - from)));
  view.from = Math.max(0, Math.min(Math.round((from + to - minutes) / 2), RUN.minutes - minutes));
  view.to = view.from + minutes;
  draw();
}

function chooseGroup(group) {
  Object.assign(view, { group, busPage: 0 });
  $("#group").value = group ?? "all";
  const rows = busRows(view);
  const pages = [];
  for (let first = 0; first < rows.length; first += BUS_ROWS) {
    const last = rows[Math.min(first + BUS_ROWS, rows.length) - 1];
    pages.push(new Option(`${busName(rows[first])} to ${busName(last)}`));
  }
  $("#bus-page").replaceChildren(...pages);
  $("#bus-page").hidden = pages.length < 2;
  const { has } = stepsOf(view);
  const devices = Object.keys(DEVICES).filter((name) => has(...DEVICES[name].slice(1)));
  if (!devices.includes(view.device)) view.device = devices[0];
  $("#device").replaceChildren(...devices.map((name) => new Option(name, name, false, name === view.device)));
}

// Each moves the window's two ends, by shares of its length.
const MOVES = { earlier: [-0.5, -0.5], later: [0.5, 0.5], "zoom-in": [0.25, -0.25], "zoom-out": [-0.5, 0.5] };
for (const [id, [first, last]] of Object.entries(MOVES)) {
  $(`#${id}`).onclick = () => {
    const minutes = view.to - view.from;
    show(view.from + first * minutes, view.to + last * minutes);
  };
}
$("#whole").onclick = () => show(0, RUN.minutes);
$("#group").append(...RUN.groups.map(({ name }, index) => new Option(name, index)));
$("#group").onchange = ({ target }) => chooseGroup(target.value === "all" ? null : Number(target.value));
$("#bus-page").onchange = ({ target }) => (view.busPage = target.selectedIndex);
$("#device").onchange = ({ target }) => (view.device = target.value);
$("#over-time").onchange = draw;
matchMedia("(max-width: 720px)").onchange = draw;
chooseGroup(null);
draw();
