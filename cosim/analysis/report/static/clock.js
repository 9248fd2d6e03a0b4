// The axis counts minutes from the start, so it runs evenly through clock changes. Only labels
// are in local time, and they use the run's own offsets, never the browser's zone.
"use strict";

const RUN = JSON.parse($("#run").textContent);
const DAY = 1440;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const ROUND_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, DAY, 2 * DAY, 7 * DAY];

const offsetAt = (t) => RUN.clock.offsets.findLast(([from]) => from <= Math.max(t, 0))[1];
const wallClock = (t) => new Date(RUN.clock.start_ms + (t + offsetAt(t)) * 60000);

// Near a clock change a time may occur twice, so it gets its offset.
function localTime(t) {
  const text = wallClock(t).toISOString().slice(0, 16).replace("T", " ");
  if (offsetAt(t - 61) === offsetAt(t + 61)) return text;
  const size = new Date(Math.abs(offsetAt(t)) * 60000).toISOString().slice(11, 16);
  return `${text} ${offsetAt(t) < 0 ? "-" : "+"}${size}`;
}

function localStretch(from, to) {
  const [first, last] = [localTime(from), localTime(to)];
  return `${first} to ${first.slice(0, 10) === last.slice(0, 10) ? last.slice(11) : last}`;
}

function duration(minutes) {
  if (minutes % DAY === 0 && minutes > DAY) return `${minutes / DAY} days`;
  return minutes % 60 ? `${minutes} min` : `${minutes / 60} h`;
}

function timeTicks(from, to, most) {
  const wanted = (to - from) / most;
  const step = ROUND_MINUTES.find((minutes) => minutes >= wanted);
  const months = step ? 0 : [1, 2, 3, 6, 12, 24, 60, 120].find((n) => n * 31 * DAY >= wanted);
  const stride = step ?? DAY;
  const ticks = { tickvals: [], ticktext: [] };
  let lastDay;
  RUN.clock.offsets.forEach(([since, offset], index) => {
    const until = Math.min(to, (RUN.clock.offsets[index + 1]?.[0] ?? Infinity) - 1);
    const shift = RUN.clock.start_ms / 60000 + offset;
    const first = Math.ceil((Math.max(from, since) + shift) / stride) * stride - shift;
    for (let t = first; t <= until; t += stride) {
      const date = wallClock(t);
      const [year, month] = [date.getUTCFullYear(), date.getUTCMonth()];
      if (months && (date.getUTCDate() > 1 || (year * 12 + month) % months)) continue;
      const day = `${date.getUTCDate()} ${MONTHS[month]}`;
      const time = date.toISOString().slice(11, 16) + (day === lastDay ? "" : `<br>${day}`);
      ticks.tickvals.push(t);
      ticks.ticktext.push(months ? `${MONTHS[month]}<br>${year}` : step < DAY ? time : day);
      lastDay = day;
    }
  });
  return ticks;
}
