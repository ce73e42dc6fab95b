// One run over its landscape. Time is in iterations, and is fractional between two.

import { drawGround, projection } from "./camera.js";
import { begin, clamp, disc, ease, element, fill, mix, setText, stroke, trace } from "./drawing.js";
import { SHAPES, cross, diamond, drawMark, spotlight } from "./marks.js";
import { spot } from "./recording.js";
import { drawWhy } from "./why.js";

const TRAIL = 6; // iterations
const CROWD = 60; // more are drawn small and in hairlines, which are also several times faster
const REACH = 30; // pixels from an agent, within which a click chooses it

/** The point at a share of a path, whose legs take equal time. */
function along(path, share) {
  const leg = Math.floor(share * (path.length - 1));
  return path[leg].map((x, c) => mix(x, path[leg + 1]?.[c] ?? x, share * (path.length - 1) - leg));
}

function nearest(items, placeOf, [x, y]) {
  const gap = (item) => Math.hypot(placeOf(item)[0] - x, placeOf(item)[1] - y);
  const item = items.reduce((a, b) => (gap(b) < gap(a) ? b : a));
  return [item, gap(item)];
}

/** An agent that jumps goes by way of the jump's other end. */
function detoursOf(frame, next, layers) {
  const jumps = frame.marks.filter(({ layer, to }) => to && layers[layer].kind === "event");
  const detour = (start, end) => {
    const jumper = frame.byPlace.get(spot(start));
    return jumper ? [jumper.id, end] : [nearest(next.agents, ({ at }) => at, end)[0].id, start];
  };
  return new Map(jumps.flatMap(({ at, to }) => at.map((start, row) => detour(start, to[row]))));
}

/** Where each agent is on the screen. In turn, those before the mover have arrived. */
function placesOf({ show, frame, next, phase, turn, screen, unit, speed }) {
  const radius = (size) => unit * (size < 0 ? 4 : 2.5 + 6.5 * Math.sqrt(size));
  frame.detours ??= detoursOf(frame, next, show.layers);
  const places = new Map(
    frame.agents.map((agent) => {
      const later = next.byId.get(agent.id);
      const own = frame.inTurn ? clamp(turn - agent.order, 0, 1) : phase;
      const share = speed <= 2 ? ease(own) : own;
      const place = screen(along([agent.at, frame.detours.get(agent.id), later?.at].filter(Boolean), share));
      const size = mix(agent.size, later?.size >= 0 ? later.size : agent.size, phase);
      place.radius = radius(size) * (later ? 1 : 1 - share);
      return [agent, place];
    }),
  );
  // A newcomer flies out of what survives of its group, or else grows where it will be.
  const survivors = new Map(frame.agents.filter(({ id }) => next.byId.has(id)).map((agent) => [agent.group, agent]));
  for (const agent of phase ? next.agents.filter(({ id }) => !frame.byId.has(id)) : []) {
    const source = (agent.group >= 0 && survivors.get(agent.group)) || agent;
    const place = screen(source.at.map((x, c) => mix(x, agent.at[c], phase)));
    places.set(agent, Object.assign(place, { radius: radius(agent.size) * phase }));
  }
  return places;
}

function drawAgents({ pen, show, scene, frame, i, phase, screen, unit, places, theme, trails }) {
  const crowded = frame.agents.length > CROWD;
  const colors = new Map(); // Safari has Map.groupBy only since 17.4
  for (const agent of places.keys()) {
    const color = agent.group < 0 || !show.grouped ? scene.color : theme.groups[agent.group % theme.groups.length];
    if (!colors.has(color)) colors.set(color, []);
    colors.get(color).push(agent);
  }
  const length = trails ? (crowded ? TRAIL / 2 : TRAIL) : 0;
  for (let age = 0; age < Math.min(length, i + 1); age++) {
    const [earlier, later] = [scene.frameAt(i - age), scene.frameAt(i - age + 1)];
    pen.globalAlpha = 0.4 * (1 - (age + phase) / length) ** 2;
    for (const [color, agents] of colors) {
      stroke(pen, color, 1, () => {
        for (const agent of agents) {
          const [start, end] = [earlier.byId.get(agent.id), later.byId.get(agent.id)];
          if (start && end) trace(pen, [screen(start.at), age ? screen(end.at) : places.get(agent)]);
        }
      });
    }
  }
  pen.globalAlpha = 0.9;
  for (const [color, agents] of colors) {
    for (const place of agents.map((agent) => places.get(agent))) {
      fill(pen, color, () => disc(pen, place, place.radius));
      if (!crowded) stroke(pen, theme.halo, Math.max(1, 0.8 * unit), () => disc(pen, place, place.radius));
    }
  }
}

/** Draws the marks, and gives the captions of events. Those stay up long enough to be read. */
function drawMarks({ pen, show, scene, frame, t, i, screen, unit, places, mover, why, theme, hidden, playing, speed }) {
  const linger = playing ? Math.max(1, 0.8 * speed) : 1;
  const happened = new Map();
  const depth = ({ layer }) => Object.keys(SHAPES).indexOf(show.layers[layer].shape);
  const onAgent = (point) => frame.byPlace.has(spot(point));
  for (let k = i; k >= 0 && t - k < linger; k--) {
    for (const mark of scene.frameAt(k).marks.toSorted((a, b) => depth(a) - depth(b))) {
      const layer = show.layers[mark.layer];
      const { kind, label } = layer;
      if (hidden.has(layer.name) || (kind === "event" ? happened.has(label) : k < i)) continue;
      if (kind === "event") happened.set(label, layer.keyed);
      if (kind === "arrows" && why?.terms?.length) continue; // the chosen agent's arrows take their place
      const age = (t - k) / linger;
      // Rings, a chain of agents and spokes to one hub ride along. The rest stay where they were.
      const chain = kind === "links" && mark.to.every(onAgent);
      const rides = kind === "points" || chain || (kind === "links" && mark.to.every((end) => spot(end) === spot(mark.to[0])));
      const place = (point) => (rides && places.get(frame.byPlace.get(spot(point)))) || screen(point);
      const keep = (_, row) => !mover || kind !== "arrows" || frame.byPlace.get(spot(mark.at[row])) === mover;
      const [at, to] = [mark.at, mark.to].map((points) => points?.filter(keep).map(place));
      const faint = kind === "links" && !(chain && new Set(mark.to.map(spot)).size === at.length);
      pen.globalAlpha = kind === "event" ? 1 - 0.8 * age : faint || why ? 0.5 : 0.9;
      const weight = at.length > CROWD ? 1 : unit * (faint ? 1 : kind === "points" && at.length > 3 ? 1.3 : 2.2);
      drawMark(pen, layer, theme, { at, to, unit, weight, age });
    }
  }
  pen.globalAlpha = 1;
  // A narrow map cuts the line short, so events with a place come before the names of phases.
  return [...happened.keys()].sort((a, b) => happened.get(b) - happened.get(a));
}

/** choose: is called with the agent that was clicked, or with nothing for the bare ground. */
export function mapView(choose) {
  const canvas = element("canvas", { className: "map", role: "img" });
  const [title, status, news] = [element("b"), element("span", { className: "status" }), element("div", { className: "news" })];
  const node = element("figure", { className: "run" }, element("figcaption", {}, title, status), canvas, news);
  let places = new Map();

  canvas.onclick = ({ offsetX, offsetY }) => {
    const [agent, gap] = places.size ? nearest([...places.keys()], (agent) => places.get(agent), [offsetX, offsetY]) : [];
    choose(gap < REACH ? agent : undefined);
  };

  function introduce(show, scene) {
    const name = `${scene.title || "A run"} on ${show.landscape}`;
    if (canvas.ariaLabel !== name) canvas.ariaLabel = name;
    title.style.borderColor = scene.color;
    setText(title, scene.title);
  }

  function draw(show, scene, time, view, side, why, state) {
    const { theme } = state;
    const pen = begin(canvas, side, side, false);
    const t = Math.min(time, scene.last);
    const i = Math.floor(t);
    const [frame, next, phase] = [scene.frameAt(i), scene.frameAt(i + 1), t - i];
    const turn = phase * frame.agents.length + 1e-9;
    const mover = frame.inTurn && t < scene.last ? frame.agents[Math.floor(turn)] : null;
    const unit = clamp(side / 400, 0.6, 2.2) * (frame.agents.length > CROWD ? 0.7 : 1);
    const screen = projection(view, side);
    const moment = { ...state, pen, show, scene, frame, next, t, i, phase, turn, mover, unit, screen, why };
    places = moment.places = placesOf(moment);

    drawGround(pen, view, side, theme);
    if (mover) spotlight(pen, theme, places.get(mover), places.get(mover).radius + 9 * unit);
    drawAgents(moment);
    const happened = drawMarks(moment);
    for (const [color, weight] of [[theme.halo, 4], [theme.ink, 1.6]]) {
      stroke(pen, color, weight * unit, () => {
        if (show.argmin) cross(pen, screen(show.argmin), 5 * unit);
        if (frame.best) diamond(pen, screen(frame.best), 5 * unit);
      });
    }
    if (why) drawWhy(moment);
    if (view.width < 1) stroke(pen, theme.zoom, 7 * unit, () => pen.rect(0, 0, side, side));

    if (mover) happened.push(`agent ${mover.order + 1} of ${frame.agents.length} moves`);
    setText(news, happened.join(" · "));
    setText(status, frame.status);
  }

  return { node, canvas, introduce, draw };
}
