// Draws the Plotly figures whose JSON the build put into the page.
for (const holder of document.querySelectorAll(".plotly-figure")) {
  const { data, layout = {}, frames } = JSON.parse(holder.querySelector("script").textContent);
  // The page sets the width, so that a figure fits a phone.
  delete layout.width;
  if (layout.scene) {
    // A scene is scaled to its height, so in a tall frame it would lose its sides.
    layout.height = Math.min(layout.height ?? 450, holder.clientWidth + 100);
  } else if (holder.clientWidth < 500) {
    // Plotly's own margins would take half of a phone's width.
    layout.margin = { ...layout.margin, l: 40, r: 10 };
  }
  const plot = holder.appendChild(document.createElement("div"));
  plot.style.height = `${layout.height ?? 450}px`;
  const config = { responsive: true, displaylogo: false, showSendToCloud: false };
  Plotly.newPlot(plot, { data, layout, frames, config }).then(() => holder.classList.add("drawn"));
}
