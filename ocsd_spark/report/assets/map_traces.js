// Turns the map's data into Plotly traces. Positions are Web Mercator metres.
"use strict";

const STATION_KINDS = {
  existing: { title: "Existing station", fill: "#33424f", edge: "#fff", edgeWidth: 0.7, leastPx: 6, symbol: "circle" },
  enlarged: { title: "Existing station with new points", fill: "#33424f", edge: "#f5b43c", edgeWidth: 2.5, leastPx: 8, symbol: "circle" },
  earlier: { title: "Built in an earlier phase", fill: "#fff", edge: "#d55e00", edgeWidth: 2, leastPx: 11, symbol: "diamond" },
  new: { title: "New station", fill: "#d55e00", edge: "#fff", edgeWidth: 1.5, leastPx: 11, symbol: "diamond" },
};
const UNLISTED_TITLE = "Charging at an unlisted place";
const ZONE_LINE = { color: "rgba(84,100,115,0.55)", width: 0.8 };
const ROAD_LINES = {
  1: { color: "rgba(84,100,115,0.6)", width: 1.4 },
  2: { color: "rgba(84,100,115,0.42)", width: 0.8 },
  3: { color: "rgba(84,100,115,0.26)", width: 0.5 },
};

// Plotly reads tags in labels, and a station's name must stay text.
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function accumulate(steps) {
  let total = 0;
  return steps.map((step) => (total += step));
}

function spread(raster, values) {
  const matrix = raster.y.slice(1).map(() => new Array(raster.x.length - 1).fill(null));
  const [cols, rows] = [accumulate(raster.col), accumulate(raster.row)];
  values.forEach((value, index) => (matrix[rows[index]][cols[index]] = value));
  return matrix;
}

function heatmap(name, raster, values, look) {
  return { type: "heatmap", name, x: raster.x, y: raster.y, z: spread(raster, values), showscale: false, ...look };
}

function shadingTrace(cells, plan, name) {
  const { colours, classes } = plan.shadings[name];
  const text = classes.map((_, cell) => {
    const today = plan.today_min ? ` (today ${plan.today_min[cell]})` : "";
    const station = plain(plan.stations[plan.nearest[cell]].label);
    const drive = `${plan.plan_min[cell]} min to a station${today}`;
    return `${plan.per_day[cell]} searches a day start here<br>${drive}<br>Nearest: ${station}`;
  });
  const colorscale = colours.flatMap((colour, at) => [at, at + 1].map((end) => [end / colours.length, colour]));
  const range = { zmin: -0.5, zmax: colours.length - 0.5 };
  const hover = { text: spread(cells, text), hoverinfo: "text", hoverongaps: false };
  return heatmap(name, cells, classes, { colorscale, opacity: 0.75, ...range, ...hover });
}

// Dots are very short lines with round ends: one SVG path, where markers would be one element each.
function trafficTrace(dots) {
  const x = accumulate(dots.x).flatMap((at) => [at - 5, at + 5, null]);
  const y = accumulate(dots.y).flatMap((at) => [at, at, null]);
  const line = { color: ROAD_LINES[dots.rank].color, simplify: false };
  return { type: "scatter", name: "traffic", mode: "lines", x, y, line, hoverinfo: "skip" };
}

function linesTrace(name, lines, line) {
  const broken = (steps) => {
    const values = accumulate(steps);
    let end = 0;
    return lines.vertices.flatMap((count) => [...values.slice(end, (end += count)), null]);
  };
  return { type: "scatter", name, mode: "lines", x: broken(lines.x), y: broken(lines.y), line, hoverinfo: "skip" };
}

function unlistedTrace(places) {
  return {
    type: "scatter",
    name: "unlisted",
    mode: "markers",
    x: places.map((place) => place.x),
    y: places.map((place) => place.y),
    marker: { size: 10, symbol: "square", color: "#fff", line: { color: "#55338a", width: 2 } },
    hovertext: places.map((place) => `<b>${UNLISTED_TITLE}</b><br>${place.details}`),
    hoverinfo: "text",
  };
}

// `phase` counts from 1. A plan without phases has one.
function kindOf(station, phase) {
  if (!station.is_new) return station.points[phase] > station.points[0] ? "enlarged" : "existing";
  if (!station.points[phase]) return null;
  return station.points[phase - 1] ? "earlier" : "new";
}

function stationText(station, phase) {
  const [before, now, last] = [station.points[phase - 1], station.points[phase], station.points.length - 1];
  const added = now > before ? `, ${now - before} of them new${last > 1 ? " in this phase" : ""}` : "";
  const points = `${now} ${now === 1 ? "point" : "points"}${station.power ? ` of ${station.power}` : ""}${added}`;
  return [`<b>${plain(station.label)}</b>`, points, ...(phase === last ? station.details : [])].join("<br>");
}

// A marker's area grows with its points, from a size that can still be seen and tapped.
function stationTraces(plan, phase, onePointPx, withLabels) {
  return Object.entries(STATION_KINDS).map(([kind, look]) => {
    const stations = plan.stations.filter((station) => kindOf(station, phase) === kind);
    stations.sort((a, b) => b.points[phase] - a.points[phase]);
    const size = stations.map((station) => Math.max(look.leastPx, onePointPx * Math.sqrt(station.points[phase])));
    const line = { color: look.edge, width: look.edgeWidth };
    const label = (station) => (station.overloaded ? `${station.tag} ⚠` : station.tag);
    return {
      type: "scatter",
      name: kind,
      mode: withLabels ? "markers+text" : "markers",
      x: stations.map((station) => station.x),
      y: stations.map((station) => station.y),
      marker: { size, line, color: look.fill, symbol: look.symbol, opacity: 1 },
      text: stations.map(label),
      textposition: "top center",
      textfont: { size: 11, color: "#7a3000", weight: 700, shadow: "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff" },
      hovertext: stations.map((station) => stationText(station, phase)),
      hoverinfo: "text",
    };
  });
}
