// The look that all charts share. Also draws the figures that a page brings ready-made.
"use strict";

const $ = (selector, parent = document) => parent.querySelector(selector);
const isNarrow = () => innerWidth <= 720;
// On a touch screen, a drag has to scroll the page.
const dragMode = () => (matchMedia("(pointer: coarse)").matches ? false : "zoom");
// Plotly reads tags in labels.
const plotText = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.append(...children, text);
  return made;
}

function plot(target, traces, layout, config = {}) {
  const axis = { gridcolor: "#e9edf1", zerolinecolor: "#8a949e", linecolor: "#b9c1c9" };
  const look = {
    font: { family: "system-ui, sans-serif", size: isNarrow() ? 11 : 12, color: "#3d4752" },
    margin: { l: 8, r: 8, t: 8, b: 40 },
    hoverlabel: { bgcolor: "#fff", font: { color: "#1b232c" }, namelength: -1 },
    showlegend: false,
    dragmode: dragMode(),
    ...layout,
    xaxis: { ...axis, automargin: true, ...layout.xaxis },
    yaxis: { ...axis, automargin: true, fixedrange: true, ...layout.yaxis },
  };
  target.style.height = `${layout.height ?? 300}px`;
  const options = { displayModeBar: false, responsive: true, showTips: false, ...config };
  return Plotly.react(target, traces, look, options);
}

for (const source of document.querySelectorAll("script.figure")) {
  const { data, layout } = JSON.parse(source.textContent);
  plot(source.previousElementSibling, data, layout);
}
