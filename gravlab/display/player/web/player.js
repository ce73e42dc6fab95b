// Plays the runs that packing.py packs: the clock, the buttons and the keys. It knows no method.

import { camera, overview } from "./camera.js";
import { chartView } from "./chart.js";
import { clamp, element, setText } from "./drawing.js";
import { mapView } from "./map.js";
import { legend } from "./marks.js";
import { frameReader, termReader } from "./recording.js";
import { explain, lens } from "./why.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 20, 50]; // iterations a second
const REST_MS = 1500; // at the end, before the run starts again
const YIELD_MS = 1000; // at most, playback leaves the processor to the answer to a control
const ICONS = {
  Play: "M4 2v12l10-6z",
  Pause: "M3 2h4v12H3zM9 2h4v12H9z",
  "Step back": "M3 3h2v10H3zM13 3v10L6 8z",
  "Step forward": "M11 3h2v10h-2zM3 3v10l7-5z",
  "Full screen": "M1 1h5v2H3v3H1zM10 1h5v5h-2V3h-3zM1 10h2v3h3v2H1zM13 10h2v5h-5v-2h3z",
};

function label(button, name) {
  button.title = button.ariaLabel = name;
  button.innerHTML = `<svg viewBox="0 0 16 16"><path d="${ICONS[name]}"/></svg>`;
  return button;
}

export function render({ model, el }) {
  const state = {
    playing: !matchMedia("(prefers-reduced-motion: reduce)").matches,
    speed: model.get("speed"),
    follow: model.get("follow"),
    trails: true,
    hidden: new Set(),
  };
  let [show, viewAt, chosen, keyed] = [null, null, null, null];
  let [t, goal, before, request, visible, charted, side, yielding] = [0, null, null, 0, false, null, 0, 0];

  function giveWay({ detail: waiting }) {
    clearTimeout(yielding);
    yielding = waiting && setTimeout(giveWay, YIELD_MS, {});
    before = null;
    if (!waiting) request ||= requestAnimationFrame(tick);
  }

  const button = (name, onclick) => label(element("button", { type: "button", onclick }), name);
  const toggle = (key, text) => {
    const box = element("input", { type: "checkbox", checked: state[key] });
    box.onchange = () => wake((state[key] = box.checked));
    return element("label", {}, box, element("span", {}, text));
  };
  const play = button("Play", () => setPlaying(!state.playing));
  const scrubber = element("input", { type: "range", min: 0, step: 1, ariaLabel: "Iteration" });
  scrubber.oninput = () => seek(Number(scrubber.value));
  const clock = element("span", { className: "clock" });
  const speeds = [...new Set([...SPEEDS, state.speed])].sort((a, b) => a - b);
  const speed = element("select", { ariaLabel: "Speed", title: "Iterations a second" });
  speed.append(...speeds.map((value) => new Option(`${value} / s`, value, false, value === state.speed)));
  speed.onchange = () => (state.speed = Number(speed.value));
  const following = toggle("follow", "follow the swarm");
  const enlarge = Object.assign(button("Full screen", fullScreen), { hidden: !document.fullscreenEnabled });

  const maps = [0, 1].map((seat) => mapView((agent) => choose(seat, agent)));
  const [where, chart, why] = [overview(), chartView(), lens(() => choose())];
  const aside = element("div", { className: "aside" }, where.node, chart.node, why.node);
  const stage = element("div", { className: "stage" }, aside);
  const key = element("div", { className: "legend" });
  const transport = element("div", { className: "transport" });
  transport.append(button("Step back", () => step(-1)), play, button("Step forward", () => step(1)));
  transport.append(scrubber, clock, speed, toggle("trails", "trails"), following, enlarge);
  const root = element("div", { className: "gravlab-player", tabIndex: 0, role: "group" }, stage, key, transport);
  root.ariaLabel = "Swarm player. Space plays or pauses, the arrow keys step, and A chooses the next agent.";
  root.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  el.append(root);

  /** Has everything drawn anew. While it plays, the chart waits for the next whole iteration. */
  function wake() {
    charted = null;
    request ||= requestAnimationFrame(tick);
  }

  function tick(now) {
    request = 0;
    if (yielding) return;
    if (!state.theme) restyle();
    const seconds = Math.min(0.1, (now - (before ?? now)) / 1000);
    if (state.playing) {
      t += seconds * state.speed;
      if (t > show.last + (state.speed * REST_MS) / 1000) t = 0;
    } else if (goal) {
      t += clamp(goal.t - t, -seconds * goal.speed, seconds * goal.speed);
      if (Math.abs(goal.t - t) < 1e-9) [t, goal] = [goal.t, null];
    }
    const zooming = visible && side > 0 && draw(Math.min(t, show.last), now);
    before = visible && (state.playing || goal || zooming) ? now : null;
    if (before !== null) request = requestAnimationFrame(tick);
  }

  /** Draws a time, and says whether a zoom is still under way. */
  function draw(time, now) {
    const frame = Math.floor(time);
    const view = viewAt(frame, now, state.follow);
    const reasons = chosen && explain(show.scenes[chosen.seat], time, chosen.id, state.theme);
    if (charted !== frame) {
      charted = frame;
      if (chosen) why.draw(reasons, show.scenes[chosen.seat], state);
      else chart.draw(show, frame, state);
      scrubber.value = frame;
      scrubber.ariaValueText = `${frame + 1} of ${show.last + 1}`;
      setText(clock, `t = ${scrubber.ariaValueText}`);
    }
    show.scenes.forEach((scene, seat) => maps[seat].draw(show, scene, time, view, side, chosen?.seat === seat && reasons, state));
    where.draw(show, view, side, state);
    root.classList.toggle("zoomed", view.to.width < 1);
    return view.done < 1;
  }

  function setPlaying(playing) {
    state.playing = playing;
    goal = null;
    t = playing && t >= show.last ? 0 : Math.min(t, show.last);
    label(play, playing ? "Pause" : "Play");
    wake();
  }

  function seek(time) {
    setPlaying(false);
    t = clamp(time, 0, show.last);
  }

  /** Glides to the next iteration, or where agents move in turn, to the next agent's turn. */
  function step(direction) {
    seek(goal?.t ?? t);
    const frames = show.scenes.map((scene) => scene.frameAt(Math.floor(t + direction * 1e-6)));
    const parts = Math.max(...frames.map((frame) => (frame.inTurn ? frame.agents.length : 1)));
    const index = direction > 0 ? Math.floor(t * parts + 1e-6) + 1 : Math.ceil(t * parts - 1e-6) - 1;
    goal = { t: clamp(index / parts, 0, show.last), speed: 2.5 / parts };
  }

  /** Pauses where this agent's step begins. Without one, the curve comes back. */
  function choose(seat, agent) {
    chosen = agent ? { seat, id: agent.id } : null;
    [chart.node.hidden, why.node.hidden] = [Boolean(chosen), !chosen];
    if (chosen) {
      const frame = show.scenes[seat].frameAt(Math.floor(t));
      seek(Math.floor(t) + (frame.inTurn ? agent.order / frame.agents.length : frame.byId.has(agent.id) ? 0 : 1));
    }
    model.set("explain", Boolean(chosen));
    model.save_changes();
    root.focus({ preventScroll: true });
    wake();
  }

  function chooseNext() {
    const everyone = show.scenes.flatMap((scene, seat) => scene.frameAt(Math.floor(t)).agents.map((agent) => [seat, agent]));
    const now = everyone.findIndex(([seat, { id }]) => seat === chosen?.seat && id === chosen.id);
    choose(...everyone[(now + 1) % everyone.length]);
  }

  /** The controls under the player come along. */
  function fullScreen() {
    if (document.fullscreenElement) return document.exitFullscreen();
    const box = el.closest(".gravlab-alive, .gravlab-recording") ?? root;
    box.classList.add("gravlab-screen");
    box.requestFullscreen().then(() => root.focus({ preventScroll: true }));
  }

  /** Light text means a dark page, in any front end. */
  function restyle() {
    const style = getComputedStyle(root);
    state.themeName = style.color.match(/[\d.]+/g)?.[1] > 140 ? "dark" : "light";
    state.theme = model.get("themes")[state.themeName];
    state.em = parseFloat(style.fontSize) || 13;
    root.style.setProperty("--zoom", state.theme.zoom);
    introduce();
  }

  /** The words around the canvases. A new run of the same kind changes few of them. */
  function introduce() {
    for (const scene of show.scenes) scene.color = scene.colors[state.themeName];
    show.scenes.forEach((scene, seat) => maps[seat].introduce(show, scene));
    chart.introduce(show);
    const meanings = JSON.stringify([show.layers, show.agents, !show.argmin, show.inTurn, show.scenes[0].color, state.themeName]);
    if (keyed !== meanings) key.replaceChildren(...legend(show, state, wake), element("i", {}, "Click an agent to see why it moves."));
    keyed = meanings;
    wake();
  }

  function load() {
    const [given, whole] = [model.get("show"), model.get("whole")];
    if (show?.given === given && show.whole.given === whole) return;
    giveWay({});
    const scenes = given.scenes.map((scene) => ({ ...scene, frameAt: frameReader(scene), termsAt: termReader(scene) }));
    if (scenes.length !== show?.scenes.length) {
      stage.replaceChildren(...scenes.map((_, seat) => maps[seat].node), aside);
      root.style.setProperty("--runs", scenes.length);
      if (chosen?.seat >= scenes.length) choose();
    }
    const painted = show?.whole.given === whole ? show.whole : { ...whole, given: whole };
    show = { ...given, given, scenes, whole: painted, shots: given.shots.map((shot) => ({ ...shot })) };
    show.inTurn = scenes.some((scene) => scene.frameAt(0).inTurn);
    viewAt = camera(show);
    following.control.disabled = show.shots.every(({ width }) => width === 1);
    if (scrubber.max !== `${show.last}`) scrubber.max = show.last;
    stage.dataset.run = Number(stage.dataset.run ?? 0) + 1;
    // Paused, the new run opens at the same iteration, so that the two can be compared.
    [t, goal] = [state.playing ? 0 : Math.min(t, show.last), null];
    if (state.theme) introduce();
  }

  root.onkeydown = (event) => {
    const action = {
      " ": () => setPlaying(!state.playing),
      ArrowLeft: () => step(-1),
      ArrowRight: () => step(1),
      Home: () => seek(0),
      End: () => seek(show.last),
      a: chooseNext,
      Escape: () => choose(),
    }[event.key];
    // A slider or a menu keeps all its keys, and a button or a checkbox its space bar.
    const taken = event.target === scrubber || event.target === speed || (event.key === " " && event.target !== root);
    if (!action || taken || (event.key === "Escape" && !chosen) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  };

  const measure = () => {
    side = maps[0].canvas.clientWidth;
    state.chartSize = [chart.canvas.clientWidth, chart.canvas.clientHeight];
    wake((state.theme = null));
  };
  // Off the screen nothing is drawn, so a notebook of ten players costs what one does.
  const seen = new IntersectionObserver((entries) => wake((visible = entries.at(-1).isIntersecting)));
  const resized = new ResizeObserver(measure);
  const themed = new MutationObserver(() => wake((state.theme = null))); // front ends note their theme on the body
  model.on("change:show", load);
  model.on("change:whole", load);
  load();
  setPlaying(state.playing);
  document.addEventListener("gravlab-control", giveWay);
  seen.observe(root);
  for (const node of [aside, chart.canvas, maps[0].canvas]) resized.observe(node);
  themed.observe(document.body, { attributes: true });
  return () => {
    document.removeEventListener("gravlab-control", giveWay);
    seen.disconnect();
    resized.disconnect();
    themed.disconnect();
    clearTimeout(yielding);
    cancelAnimationFrame(request);
  };
}
