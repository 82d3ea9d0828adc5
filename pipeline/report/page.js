"use strict";

// The buttons are listed one by one, because plotly's own set has one that uploads the figure.
const CONFIG = {
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
  showSendToCloud: false,
  plotlyServerURL: "",
  displaylogo: false,
  showTips: false,
  typesetMath: false,
  responsive: true,
};
const PNG_SCALE = 3;

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  await Plotly.newPlot(plot, data, layout, CONFIG);
  const filename = figure.querySelector("h3").textContent.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-");
  for (const button of figure.querySelectorAll("button[data-format]")) {
    const { format } = button.dataset;
    const scale = format === "png" ? PNG_SCALE : 1;
    button.addEventListener("click", () =>
      Plotly.downloadImage(plot, { format, filename, scale, width: plot.clientWidth, height: plot.clientHeight }),
    );
  }
}

function fillRows(part, rows, tag) {
  part.replaceChildren();
  for (const row of rows) {
    const cells = row.map((text) => Object.assign(document.createElement(tag), { textContent: text }));
    cells[0].className = "text";
    part.insertRow().append(...cells);
  }
}

// The front's first trace holds its points, and its last marks the chosen one. The map has a trace per kind of link.
function connect(chooser) {
  const [front, map] = chooser.closest("section").querySelectorAll(".plot");
  const { points, routes, codes, headings, first } = JSON.parse(chooser.querySelector("script").textContent);
  const slider = chooser.querySelector("input");

  function choose(place) {
    const { title, bill, total, command, links } = points[place];
    const lines = new Map(codes.map((code) => [code, { x: [], y: [] }]));
    Array.from(links).forEach((code, link) => {
      for (const [x, y] of [...routes[link], [null, null]]) {
        lines.get(code).x.push(x);
        lines.get(code).y.push(y);
      }
    });
    const along = (axis) => codes.map((code) => lines.get(code)[axis]);
    Plotly.restyle(map, { x: along("x"), y: along("y") }, [...codes.keys()]);
    const { x, y } = front.data[0];
    Plotly.restyle(front, { x: [[x[place]]], y: [[y[place]]] }, [front.data.length - 1]);
    chooser.querySelector("h3").textContent = title;
    chooser.querySelector("code").textContent = command;
    fillRows(chooser.querySelector("tbody"), bill, "td");
    fillRows(chooser.querySelector("tfoot"), [total], "td");
    slider.value = place;
  }

  slider.max = points.length - 1;
  slider.addEventListener("input", () => choose(slider.valueAsNumber));
  front.on("plotly_click", ({ points: [clicked] }) => clicked.curveNumber === 0 && choose(clicked.pointIndex));
  fillRows(chooser.querySelector("thead"), [headings], "th");
  choose(first);
}

async function drawAll() {
  for (const figure of document.querySelectorAll("figure:has(.plot)")) {
    await draw(figure).catch(console.error);
    // Let the browser show each figure before it starts on the next.
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.querySelectorAll(".chooser").forEach(connect);
  document.body.dataset.drawn = "true";
}

drawAll();
