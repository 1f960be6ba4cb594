// Draws each chart from its data-figure, in the page's own look, and fits all plots to the paper for printing.
"use strict";

const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3d4b58" };
const HOVER_LABEL = { bgcolor: "#fff", bordercolor: "#8795a1", font: { ...FONT, size: 13 }, align: "left" };

function drawChart(element) {
  const { data, layout } = JSON.parse(element.dataset.figure);
  const axis = { fixedrange: true, automargin: true, zeroline: false, gridcolor: "#e6eaee", linecolor: "#8795a1" };
  const titled = (own) => ({ ...axis, ...own, title: { ...own.title, standoff: 8 } });
  const shared = {
    font: FONT,
    hoverlabel: HOVER_LABEL,
    hovermode: "x unified",
    showlegend: false,
    margin: { l: 48, r: 8, t: 8, b: 44 },
    bargap: 0.25,
    width: element.clientWidth,
    height: element.clientHeight,
  };
  const axes = { xaxis: { ...titled(layout.xaxis), showgrid: false, showline: true }, yaxis: titled(layout.yaxis) };
  Plotly.react(element, data, { ...shared, ...layout, ...axes }, { displayModeBar: false });
}

// Calls `draw` now, and whenever the element's size has changed: with the window, or for the printer.
function keepFitted(element, draw) {
  let size;
  const fit = () => {
    const now = `${element.clientWidth}x${element.clientHeight}`;
    if (now !== size && element.clientWidth) draw(element);
    size = now;
  };
  fit();
  for (const event of ["resize", "beforeprint", "afterprint"]) window.addEventListener(event, fit);
}

// Plots are drawn in pixels before the browser lays out the paper, so the page takes the paper's width first.
for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
  window.addEventListener(event, () => {
    document.body.classList.toggle("printing", isPrinting);
    document.getElementById("settings").open = isPrinting;
  });
}

for (const element of document.querySelectorAll(".chart")) keepFitted(element, drawChart);
