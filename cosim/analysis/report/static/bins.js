// Merges the stored bins into as many steps as the screen can show.
"use strict";

function stepsOf({ from, to, group }) {
  const stored = RUN.bin_minutes;
  const wanted = Math.max(stored, (to - from) / (isNarrow() ? 125 : 370));
  const minutes =
    [stored, ...ROUND_MINUTES].find((round) => round >= wanted && round % stored === 0) ??
    Math.ceil(wanted / stored) * stored;
  const starts = [];
  for (let t = Math.floor(from / minutes) * minutes; t < to; t += minutes) starts.push(t);
  const ends = starts.map((t) => Math.min(t + minutes, RUN.minutes));
  const edges = [starts[0], ...ends];
  const widths = starts.map((t, i) => ends[i] - t);
  const groups = group === null ? RUN.groups : [RUN.groups[group]];
  const columns = (key) => groups.map(({ series }) => series[key]).filter(Boolean);

  // For each step, the values that the lists hold in it.
  const within = (lists) =>
    starts.map((t, i) =>
      lists
        .flatMap((list) => list.slice(t / stored, Math.ceil(ends[i] / stored)))
        .filter((value) => value !== null),
    );
  const add = (values) => values.reduce((a, b) => a + b, 0);
  const total = (key) => within(columns(key)).map(add);
  // A key that begins with a minus is subtracted.
  const net = (keys) => {
    const parts = keys.map((key) => (key[0] === "-" ? total(key.slice(1)).map((v) => -v) : total(key)));
    return starts.map((_, i) => add(parts.map((part) => part[i])));
  };
  return {
    minutes,
    starts,
    ends,
    widths,
    middles: starts.map((t, i) => t + widths[i] / 2),
    microgrids: add(groups.map(({ microgrids }) => microgrids)),
    has: (...keys) => keys.some((key) => columns(key.replace("-", "")).length),
    total,
    perHour: (...keys) => net(keys).map((value, i) => (value * 60) / widths[i]),
    perMinute: (...keys) => net(keys).map((value, i) => value / widths[i]),
    edges,
    levels: (key) => edges.map((t) => add(columns(key).map((list) => list[Math.ceil(t / stored)]))),
    best: (key, pick) => within(columns(key)).map((all) => (all.length ? pick(...all) : null)),
    most: (list) => within([list]).map((all) => (all.length ? Math.max(...all) : null)),
    mean: (list) => within([list]).map((all) => (all.length ? add(all) / all.length : null)),
  };
}
