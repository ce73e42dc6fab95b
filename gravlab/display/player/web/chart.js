// The convergence curves: bold for the run that plays, and faint for its other seeds.

import { begin, disc, element, mix, numbers, setText, stroke, trace } from "./drawing.js";

export function chartView() {
  const canvas = element("canvas", { className: "chart", role: "img", ariaLabel: "Convergence curve" });
  const [title, axisName, tallies] = [element("figcaption"), element("span", { className: "where" }), element("div", { className: "tallies" })];
  const node = element("figure", { className: "curves" }, title, element("div", { className: "frame" }, canvas), axisName, tallies);

  function introduce(show) {
    setText(title, show.axis.label);
    setText(axisName, show.axis.clock);
    // Without this, a line could end in the middle of 4e-8.
    const whole = (text) => text.split(/(\S+e-\d+)/).map((part, k) => (k % 2 ? element("span", { style: "white-space: nowrap" }, part) : part));
    const tally = ({ title, tally, color }) => element("p", { style: `border-color: ${color}` }, show.scenes.length > 1 ? `${title}: ` : "", ...whole(tally));
    tallies.replaceChildren(...show.scenes.filter((scene) => scene.tally).map(tally));
  }

  function draw(show, t, { theme, hidden, em, chartSize: [width, height] }) {
    if (!width) return;
    const pen = Object.assign(begin(canvas, width, height), { font: `${0.92 * em}px system-ui, sans-serif` });
    const { low, high, ticks, strides } = show.axis;
    const left = 10 + Math.max(...ticks.map(([, text]) => pen.measureText(text).width));
    const [right, top, bottom] = [width - em, 0.7 * em, height - 1.7 * em];
    const x = (iteration) => mix(left, right, iteration / (show.last || 1));
    const y = (share) => mix(bottom, top, share);

    Object.assign(pen, { fillStyle: theme.muted, textAlign: "right", textBaseline: "middle" });
    for (const [value, text] of ticks) {
      const level = y((value - low) / (high - low));
      pen.fillText(text, left - 6, level);
      stroke(pen, "#8883", 1, () => trace(pen, [[left, level], [right, level]]));
    }
    pen.textAlign = "center";
    for (const iteration of strides) pen.fillText(iteration, x(iteration - 1), bottom + 1.1 * em);

    show.scenes.forEach((scene, order) => {
      const heights = (scene.heights ??= numbers(Float32Array, scene.curves));
      const curve = (start, length) => [...heights.subarray(start, start + length)].map((share, k) => [x(k), y(share)]).filter(([, level]) => level >= -1);
      pen.globalAlpha = 0.22;
      for (let start = scene.curveLength; start < heights.length; start += scene.curveLength) {
        stroke(pen, scene.color, 1, () => trace(pen, curve(start, scene.curveLength)));
      }
      const past = curve(0, Math.min(t + 1, scene.curveLength));
      pen.setLineDash(order ? [0.4 * em, 0.4 * em] : []);
      pen.globalAlpha = 0.4;
      stroke(pen, scene.color, em / 7, () => trace(pen, curve(0, scene.curveLength)));
      pen.globalAlpha = 1;
      stroke(pen, scene.color, em / 5, () => trace(pen, past));
      pen.setLineDash([]);
      if (past.length) stroke(pen, scene.color, em / 3, () => disc(pen, past.at(-1), em / 6));
      for (const [k, layer] of scene.events) {
        const { name, tone } = show.layers[layer];
        const level = bottom + 4 - 7 * order;
        if (!hidden.has(name)) stroke(pen, theme.marks[tone], 1, () => trace(pen, [[x(k), level], [x(k), level - 6]]));
      }
    });
    stroke(pen, theme.muted, 1, () => trace(pen, [[x(t), top], [x(t), bottom]]));
  }

  return { node, canvas, introduce, draw };
}
