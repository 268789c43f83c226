// The page's side of the notebook widget: the twin of `_widget.py`, which draws every picture.

const DEGREES_PER_PIXEL = 0.5;
const HIGHEST_ELEVATION = 89;
const ZOOM_PER_NOTCH = 1.1;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Gathers changes while the kernel is drawing, and sends the latest once it has answered.
function connect(model) {
  let waiting = {};
  const send = () => {
    if (model.get("asked") !== model.get("answered") || !Object.keys(waiting).length) return;
    for (const [name, value] of Object.entries(waiting)) model.set(name, value);
    waiting = {};
    model.set("asked", model.get("asked") + 1);
    model.save_changes();
  };
  // Not within the change itself, where the model drops what is set.
  model.on("change:answered", () => setTimeout(send));
  return {
    get: (name) => waiting[name] ?? model.get(name),
    set(changes) {
      Object.assign(waiting, changes);
      send();
    },
    follow(name, show) {
      const update = () => show(this.get(name));
      model.on(`change:${name}`, update);
      update();
    },
  };
}

function picture(state, trait, className) {
  const image = element("img", { className, draggable: false, width: state.get("side") });
  image.style.maxWidth = "100%";
  state.follow(trait, (bytes) => {
    URL.revokeObjectURL(image.src);
    image.hidden = !bytes?.byteLength;
    if (!image.hidden) image.src = URL.createObjectURL(new Blob([bytes], { type: "image/png" }));
  });
  return image;
}

function turnable(state) {
  const image = picture(state, "view_png", "voxfuse-view");
  image.title = "Drag to turn. Shift and the wheel zoom.";
  Object.assign(image.style, { cursor: "grab", touchAction: "none" });
  let last = null;
  image.onpointerdown = (event) => {
    last = event;
    image.setPointerCapture(event.pointerId);
  };
  image.onlostpointercapture = () => (last = null);
  image.onpointermove = (event) => {
    if (!last) return;
    const azimuth = state.get("azimuth") - (event.clientX - last.clientX) * DEGREES_PER_PIXEL;
    const rise = state.get("elevation") + (event.clientY - last.clientY) * DEGREES_PER_PIXEL;
    last = event;
    state.set({ azimuth, elevation: Math.max(-HIGHEST_ELEVATION, Math.min(HIGHEST_ELEVATION, rise)) });
  };
  image.onwheel = (event) => {
    if (!event.shiftKey) return;
    event.preventDefault();
    const notches = Math.sign(event.deltaY || event.deltaX);
    state.set({ zoom: state.get("zoom") / ZOOM_PER_NOTCH ** notches });
  };
  return image;
}

function row(name, help, ...inputs) {
  const title = element("span", { textContent: name });
  title.style.minWidth = "8em";
  const label = element("label", { title: help ?? "" }, title, ...inputs);
  Object.assign(label.style, { display: "flex", gap: "0.6em", alignItems: "center" });
  return label;
}

function slider(name, { min, max, step }) {
  const input = element("input", { type: "range", name, min, max, step });
  input.style.width = "16em";
  return input;
}

function choices(name, names) {
  return element("select", { name }, ...names.map((text) => element("option", { text })));
}

const brief = (value) => (typeof value === "number" ? String(Number(value.toPrecision(4))) : "");

function sliceControls(state) {
  const positions = state.get("positions");
  const plane = choices("plane", Object.keys(positions));
  const position = slider("position", positions[state.get("plane")]);
  const shown = element("span");
  plane.onchange = () => {
    const { min, max } = positions[plane.value];
    state.set({ plane: plane.value, position: (min + max) / 2 });
  };
  position.oninput = () => state.set({ position: position.valueAsNumber });
  const show = () => {
    plane.value = state.get("plane");
    Object.assign(position, positions[plane.value], { value: state.get("position") });
    shown.textContent = `${brief(state.get("position"))} mm`;
  };
  state.follow("plane", show);
  state.follow("position", show);
  return row("slice", "", position, shown, plane);
}

function parameterControl(state, control) {
  const { name, type } = control;
  let input = slider(name, control);
  let property = "valueAsNumber";
  if (type === "flag") [input, property] = [element("input", { type: "checkbox", name }), "checked"];
  if (type === "choice") [input, property] = [choices(name, control.choices), "value"];
  const shown = element("span");
  input.oninput = () => state.set({ params: { ...state.get("params"), [name]: input[property] } });
  state.follow("params", (params) => {
    if (params[name] != null) input[property] = params[name];
    shown.textContent = brief(params[name]);
  });
  return row(name, control.help, input, shown);
}

function render({ model, el }) {
  const state = connect(model);
  const pictures = element("div", {}, turnable(state), picture(state, "slice_png", "voxfuse-slice"));
  Object.assign(pictures.style, { display: "flex", flexWrap: "wrap", gap: "4px" });
  const message = element("pre", { className: "voxfuse-message" });
  message.style.whiteSpace = "pre-wrap";
  state.follow("message", (text) => (message.textContent = text));
  el.append(pictures);
  if (Object.keys(state.get("positions")).length) el.append(sliceControls(state));
  el.append(...state.get("controls").map((control) => parameterControl(state, control)), message);
}

export default { render };
