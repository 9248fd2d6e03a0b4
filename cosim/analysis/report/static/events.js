// The searchable table. A click on a time shows that moment in the charts.
"use strict";

const FIRST_ROWS = 15;
const listed = RUN.events.map((event) => {
  const time = localTime(event.t);
  const words = `${time} ${event.kind} ${event.where} ${event.text}`.toLowerCase();
  return { ...event, time, words };
});

function eventRow(event) {
  const link = element("button", event.time);
  link.title = "Show this moment in the charts";
  link.onclick = () => {
    if (!concerns(view, event.group)) chooseGroup(event.group);
    show(event.t - 180, event.t + (event.minutes ?? 0) + 180);
    $("#over-time").scrollIntoView();
  };
  const cells = [link, event.kind, event.where, event.text].map((cell) => element("td", cell));
  return element("tr", "", ...cells);
}

function listEvents(most) {
  // Every term must occur. "bus 3" is one term, or its 3 would match any date.
  const terms = $("#search").value.toLowerCase().match(/bus \d+|\S+/g) ?? [];
  const holds = (words, term) =>
    /^bus \d+$/.test(term) ? new RegExp(`${term}\\b`).test(words) : words.includes(term);
  const found = listed.filter(({ words }) => terms.every((term) => holds(words, term)));
  $("#events tbody").replaceChildren(...found.slice(0, most).map(eventRow));
  $("#events table").hidden = !found.length;
  $("#found").textContent = listed.length
    ? `${found.length} of ${listed.length} events`
    : "No disruption, late or cancelled trip, unmet request or fault.";
  $("#more").hidden = found.length <= most;
  $("#more").onclick = () => listEvents(most + 100);
}

$("#search").hidden = !listed.length;
$("#search").oninput = () => listEvents(FIRST_ROWS);
listEvents(FIRST_ROWS);
