// The controls of panel.py. Every string from the kernel is set as text, never as HTML.

const LOG_STOPS = 100;
const STALE_MS = 500; // a picture that no longer matches its controls fades after so long
const SILENT_MS = 3000; // and after so long the panel says that the kernel does not answer
const SILENT = "The kernel has not answered yet. If it was stopped or restarted, choose Run ▸ Run All Cells.";

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Keeps the text's node, since each new node has the page's `:has` rules matched again. */
function setText(node, text) {
  const own = node.firstChild ?? node.appendChild(new Text());
  if (own.data !== text) own.data = text;
}

function format(value) {
  const size = Math.abs(value);
  const text = size && (size < 1e-3 || size >= 1e6) ? value.toExponential(2) : value.toPrecision(6);
  return text.replace(/\.?0*(e|$)/, (zeros, e) => (text.includes(".") ? e : zeros)).replace("e+", "e");
}

/** The values that a slider stops at: a regular scale, plus its ends, start and default. */
function stops({ low, high, value, step, log, whole, default: usual }) {
  const found = new Set([low, high, value, usual ?? value]);
  if (log) {
    for (let i = 1; i < LOG_STOPS; i++) {
      const stop = Number((low * (high / low) ** (i / LOG_STOPS)).toPrecision(2));
      found.add(whole ? Math.round(stop) : stop);
    }
    for (let power = Math.floor(Math.log10(low)); 10 ** power < high; power++) {
      for (const digit of [1, 2, 3, 5]) found.add(Number(`${digit}e${power}`));
    }
  } else {
    const tidy = 10 ** Math.floor(Math.log10((high - low) / 20));
    const gap = step ?? (whole ? Math.max(1, tidy / 10) : tidy);
    const origin = step ? low : Math.ceil(low / gap) * gap;
    const stride = gap * Math.ceil((high - low) / gap / 10000);
    for (let i = 0; origin + i * stride < high; i++) {
      const stop = origin + i * stride;
      found.add(Math.abs(stop) < gap * 1e-9 ? 0 : Number(stop.toPrecision(12)));
    }
  }
  return [...found].filter((stop) => low <= stop && stop <= high).sort((a, b) => a - b);
}

/** One control: its node, and `show(value)` to put it at a value. */
function field(control, change, whileDragging) {
  const [letter, subscript = ""] = control.symbol.split("_");
  const name = element("span", { className: "name" }, control.label);
  if (letter) name.prepend(element("var", {}, letter, element("sub", {}, subscript)));
  if (control.note) name.append(" ", element("small", {}, control.note));
  const node = element("label", { className: "field" }, name);
  node.dataset.name = control.name;
  if (control.help) name.append(element("span", { className: "help" }, control.help));
  const flag = (value) => node.classList.toggle("moved", value !== (control.default ?? value));

  if (control.names) {
    const select = element("select", {}, ...control.names.map((text) => element("option", {}, text)));
    select.onchange = () => change(select.selectedIndex);
    node.append(select);
    return { node, show: (index) => flag((select.selectedIndex = index)) };
  }

  const values = stops(control);
  const input = element("input", { type: "range", min: 0, max: values.length - 1, step: 1 });
  const readout = element("span", { className: "value" });
  const show = (given) => {
    const value = Math.min(control.high, Math.max(control.low, given));
    input.value = values.findIndex((stop) => stop >= value);
    if (readout.textContent !== format(value)) setText(readout, (input.ariaValueText = format(value)));
    flag(value);
  };
  input.onchange = () => change(values[input.value]);
  input.oninput = () => (whileDragging() ? change : show)(values[input.value]);
  node.append(readout, input);
  return { node, show };
}

function render({ model, el }) {
  const open = element("div", { className: "controls" });
  const folded = element("div");
  const more = element("details", {}, element("summary", {}, "More controls"), folded);
  const message = element("div", { className: "message", role: "alert" });
  const reset = element("button", { type: "button" }, "Reset");
  const buttons = element("span", { className: "buttons" });
  const notice = element("div", { className: "notice", role: "status" });
  const copy = element("button", { type: "button" }, "Copy");
  const code = element("code");
  const call = element("div", { className: "call" }, element("pre", {}, code), copy, buttons, reset);
  const root = element("div", { className: "gravlab-panel" }, open, more, message, call, notice);
  // Arrow keys move a slider, not the notebook's cursor. JupyterLab asks the focused node itself.
  root.addEventListener("focusin", ({ target }) => (target.dataset.lmSuppressShortcuts = "true"));
  el.append(root);

  let [fields, fading, silence] = [new Map(), 0, 0];

  function send(changes) {
    model.set("changes", { ...model.get("changes"), ...changes });
    model.save_changes();
  }

  function showBusy() {
    const answered = model.get("answered");
    const waiting = Object.entries(model.get("changes")).some(([name, value]) => answered[name] !== value);
    const busy = waiting && !model.get("while_dragging"); // a drag is always one answer ahead
    const fade = (stale) => el.closest(".widget-vbox")?.classList.toggle("gravlab-stale", stale);
    root.ariaBusy = busy;
    clearTimeout(fading);
    if (busy) fading = setTimeout(fade, STALE_MS, true);
    else fade(false);
    clearTimeout(silence);
    if (waiting) silence = setTimeout(showMessage, SILENT_MS, SILENT);
    else showMessage(model.get("message"));
    document.dispatchEvent(new CustomEvent("gravlab-control", { detail: waiting })); // for players
  }

  function showValues() {
    showBusy();
    for (const { name, value } of model.get("controls")) {
      fields.get(name)?.show(model.get("changes")[name] ?? value);
    }
    reset.disabled = !root.querySelector(".moved");
  }

  function showControls() {
    const focused = root.querySelector(".field:focus-within")?.dataset.name;
    const grids = new Map();
    fields = new Map();
    open.replaceChildren();
    folded.replaceChildren();
    for (const control of model.get("controls")) {
      const key = `${control.folded} ${control.section}`;
      if (!grids.has(key)) {
        const heading = control.section ? [element("header", {}, control.section)] : [];
        grids.set(key, element("div", { className: "grid" }, ...heading));
        (control.folded ? folded : open).append(grids.get(key));
      }
      const change = (value) => send({ [control.name]: value });
      fields.set(control.name, field(control, change, () => model.get("while_dragging")));
      grids.get(key).append(fields.get(control.name).node);
    }
    more.hidden = !folded.hasChildNodes();
    reset.hidden = model.get("controls").every((control) => control.default === null);
    fields.get(focused)?.node.control.focus({ preventScroll: true });
    showValues();
  }

  function showMessage(text) {
    setText(message, text);
    if (message.hidden !== !text) message.hidden = !text;
  }

  function showText() {
    showMessage(model.get("message"));
    setText(code, model.get("code"));
    setText(notice, model.get("notice"));
    notice.hidden = !notice.textContent;
    call.hidden = !code.textContent;
    setText(copy, "Copy");
  }

  function showButtons() {
    const button = (label) => element("button", { type: "button", onclick: () => model.send({ button: label }) }, label);
    buttons.replaceChildren(...model.get("buttons").map(button));
  }

  reset.onclick = () => {
    const known = model.get("controls").filter((control) => control.default !== null);
    send(Object.fromEntries(known.map((control) => [control.name, control.default])));
  };
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      copy.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code); // plain HTTP has no clipboard
      copy.textContent = "Selected";
    }
  };

  model.on("change:controls", showControls);
  model.on("change:changes", showValues);
  model.on("change:answered", showBusy);
  model.on("change:message", showText);
  model.on("change:code", showText);
  model.on("change:notice", showText);
  model.on("change:buttons", showButtons);
  showControls();
  showText();
  showButtons();
}

export default { render };
