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

async function drawAll() {
  for (const figure of document.querySelectorAll("figure:has(.plot)")) {
    await draw(figure).catch(console.error);
    // Let the browser show each figure before it starts on the next.
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "true";
}

drawAll();
